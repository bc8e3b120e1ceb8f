"""``gofjax check``: a right device passes, and each way of being wrong is found."""

import getpass
import json
import os
import platform
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.checking import run, trials
from gofjax.checking.findings import anonymous
from gofjax.checking.known import CASES
from gofjax.cli.main import main
from gofjax.engine import calls, compiling, folding

CPU = jax.local_devices(backend="cpu")[0]
TRIALS = ["random", "data", "law", "loop", "abreast", "fold"]


@pytest.fixture
def check(capsys, monkeypatch):
    """The command, with the fitted normal alone, whose kernels other tests have compiled."""
    monkeypatch.setattr(run, "CASES", CASES[:1])
    monkeypatch.setattr(trials, "_TIMED_SECONDS", 0.01)
    monkeypatch.setattr(trials, "_OWN_SAMPLES", 2000)
    monkeypatch.setattr(trials, "REPLICATES", 4000)

    def command(*arguments):
        with pytest.raises(SystemExit) as end:
            main(["check", *arguments])
        return end.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def stand_ins(monkeypatch):
    """Adds a device for each fault. The CPU runs its kernels, and the fault alters their results.

    They take a CPU's blocks, so that they need no kernels of their own.
    """
    on_cpu, start_folding = compiling.call_on_device, folding.Folding.__init__

    def call_on_device(function, *arguments, device, **how):
        result = on_cpu(function, *arguments, device=CPU, **how)
        return result if device is CPU else device.fault(function.__name__, result)

    def folding_on(self, reducer, inputs, device):
        start_folding(self, reducer, inputs, CPU)
        self._device = device

    for module in (calls, compiling, folding):
        monkeypatch.setattr(module, "call_on_device", call_on_device)
    monkeypatch.setattr(calls.Call, "compile", lambda *_: None)
    monkeypatch.setattr(folding.Folding, "__init__", folding_on)

    def add(*faults):
        found = [
            SimpleNamespace(platform="cpu", id=place, client=CPU.client, fault=fault)
            for place, fault in enumerate(faults, 1)
        ]
        monkeypatch.setattr(run, "gpus", lambda: found)

    return add


def right(_, result):
    return result


def altering(kernel, change):
    def fault(name, result):
        return change(jax.tree.map(np.array, result)) if name == kernel else result

    return fault


def with_verdict(verdict, device):
    return [trial["trial"] for trial in device["trials"] if trial["verdict"] == verdict]


def test_right_devices_pass(check, stand_ins):
    stand_ins(right)
    code, out, _ = check("--json")
    found = json.loads(out, parse_constant=pytest.fail)
    assert (code, found["ok"], found["reference"]) == (0, True, "cpu:0")
    assert found["versions"]["jax"] == jax.__version__
    cpu, other = found["devices"]
    assert with_verdict("ok", other) == TRIALS
    assert with_verdict("ok", cpu) == [name for name in TRIALS if name != "loop"]
    assert cpu["replicates_per_second"]["norm"] > 1000


def one_replicate_times(factor):
    def change(values):
        values[1, 17] *= factor
        return values

    return change


def loses_a_count(state):
    state[0][state[0][:-2].argmax()] -= 1
    return state


@pytest.mark.parametrize(
    ("kernel", "change", "wrong"),
    [
        ("_random_words", lambda words: words ^ np.uint32(1), ["random"]),
        ("evaluate_data", lambda found: (found[0] * (1 + 1e-5), *found[1:]), ["data"]),
        ("run_loop", one_replicate_times(1.05), ["loop"]),
        ("run_loop", lambda values: values * np.float32(1.2), ["law", "loop"]),
        ("run_abreast", lambda values: np.roll(values, 104, 1), ["abreast"]),
        ("run_abreast", one_replicate_times(np.nan), ["abreast"]),
        ("fold_blocks", loses_a_count, ["fold"]),
    ],
)
def test_a_wrong_device_gives_status_1(check, stand_ins, kernel, change, wrong):
    stand_ins(altering(kernel, change))
    code, out, err = check("--json")
    found = json.loads(out, parse_constant=pytest.fail)
    assert (code, [device["ok"] for device in found["devices"]]) == (1, [True, False])
    assert with_verdict("wrong", found["devices"][1]) == wrong
    assert err.endswith("error: The check failed on cpu:1.\n")


def test_a_device_that_raises_stops_no_other_and_gives_no_names_away(check, stand_ins, monkeypatch):
    monkeypatch.setattr(platform, "node", lambda: "lab7.example.org")
    monkeypatch.setattr(getpass, "getuser", lambda: "maria")
    monkeypatch.setattr(Path, "home", lambda: Path("/users/Maria Rossi"))

    def raises(*_):
        raise RuntimeError("maria@lab7: no memory\nin /users/Maria Rossi/thesis/libcuda.so")

    stand_ins(raises, right)
    code, out, _ = check()
    verdicts = [line.rpartition(" ")[2] for line in out.splitlines() if line.startswith("cpu:")]
    assert (code, verdicts) == (1, ["ok", "WRONG", "ok"])
    assert "norm fold: RuntimeError: <user>@<host>: no memory in .../libcuda.so" in out
    assert not [word for word in ("maria", "rossi", "lab7", "thesis") if word in out.lower()]


def test_a_reference_that_raises_is_not_held_against_another(check, stand_ins, monkeypatch):
    def raises(*_):
        raise RuntimeError("no memory")

    broken = SimpleNamespace(platform="cpu", id=0, client=CPU.client, fault=raises)
    monkeypatch.setattr(run, "cpus", lambda: [broken])
    monkeypatch.setattr(run, "host_device", lambda: broken)
    stand_ins(right)
    code, out, _ = check("--json")
    cpu, other = json.loads(out)["devices"]
    assert (code, cpu["ok"], other["ok"]) == (1, False, True)
    assert with_verdict("skipped", other) == ["loop", "abreast"]


def test_a_gpu_that_does_not_start_is_wrong(check, monkeypatch):
    monkeypatch.setattr(run, "gpu_failure", lambda: "the driver is too old")
    code, out, _ = check("--device", "gpu")
    assert code == 1 and "gpu (not started): WRONG" in out and "the driver is too old" in out
    assert check("--device", "cpu")[0] == 0


def test_a_device_that_does_not_exist_is_bad_input(check):
    code, out, err = check("--device", "abacus")
    assert (code, out) == (2, "") and "device cannot be 'abacus'" in err


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("cannot open '/opt/team/cuda/libdevice.bc'", "cannot open '.../libdevice.bc'"),
        (r"in C:\Users\someone\ptxas.exe", "in .../ptxas.exe"),
        ("jaxlib/cuda/helpers.cc:135: 3/4 used", "jaxlib/cuda/helpers.cc:135: 3/4 used"),
    ],
)
def test_messages_lose_their_folders(message, shown):
    assert anonymous(message) == shown


@pytest.mark.parametrize("case", CASES[:2], ids=lambda case: case.family)
def test_the_known_values_are_scipys(case):
    x, family = case.draw(100, 3), getattr(stats, case.family)
    params, found = case.analyse(x)
    fit = family.fit(x[:, 2], **{} if "loc" in params else {"floc": 0})
    law = family(**{name: values[2] for name, values in params.items()})
    assert law.stats("mvs") == pytest.approx(family(*fit).stats("mvs"), rel=1e-9)
    assert found["ks"][2] == pytest.approx(stats.kstest(x[:, 2], law.cdf).statistic)
    assert found["cvm"][2] == pytest.approx(stats.cramervonmises(x[:, 2], law.cdf).statistic)


def test_it_is_a_command_alone():
    assert not hasattr(gofjax, "check")


@pytest.mark.verify
def test_every_null_passes_on_two_devices():
    command = [sys.executable, "-m", "gofjax", "check", "--device", "cpu", "--json"]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    _, second = json.loads(done.stdout)["devices"]
    assert with_verdict("ok", second) == TRIALS[:1] + TRIALS[1:] * len(CASES)
    assert list(second["replicates_per_second"]) == [case.family for case in CASES]


@pytest.mark.verify
def test_every_null_passes_in_the_calls_that_a_gpu_gets(monkeypatch):
    one_device = trials.OneDevice
    for case in CASES:
        expected = trials.Expected(case, CPU)
        with monkeypatch.context() as patch:
            patch.setattr(trials, "OneDevice", lambda device, _: one_device(device, "gpu"))
            wide = trials.Trials(expected, CPU)
        for name, trial in (wide.by_name() | {"loop": wide._loop}).items():
            size, limit = trial()
            assert size <= limit, (case.family, name)
