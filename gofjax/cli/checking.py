"""The command that tries this machine's devices."""

from json import dumps

from gofjax.cli import options as o
from gofjax.cli.output import note
from gofjax.errors import GofjaxError

_DEVICE = {"device": o.option("--device", "auto|cpu|gpu", "auto tries the CPU and every GPU.")}


@o.takes(_DEVICE, o.JSON)
def check(device: str | None = None, json: bool = False) -> None:
    """Check each device's results, and measure its speed."""
    from gofjax.checking.run import check_devices

    found = check_devices(device, lambda name: note(f"Trying {name}, which compiles kernels..."))
    print(dumps(found.to_dict(), indent=1, allow_nan=False) if json else found)
    if found.wrong:
        raise GofjaxError(f"The check failed on {', '.join(found.wrong)}.")


COMMANDS = [check]
