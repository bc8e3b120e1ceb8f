"""Decisions that rest on a whole column, such as its decimal mark, when it is read in blocks."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

Verdict = TypeVar("Verdict")


class Verdicts:
    """For cells that are all in hand: each question is decided by their own evidence."""

    def decide(self, rule: Callable[..., Verdict], *evidence: Any) -> Verdict:
        """What ``rule`` makes of the evidence, each item of which must add up over blocks."""
        return rule(*evidence)


ALONE = Verdicts()


@dataclass
class _Question:
    rule: Callable[..., Any]
    verdict: Any
    evidence: tuple[Any, ...] | None = None


class PooledVerdicts(Verdicts):
    """For blocks of rows: all get the verdicts that their joint evidence gives.

    The first block's verdicts are tried on all blocks, and the evidence is added up on the way. If
    ``confirm`` then overturns one, the blocks must be read again. Questions are known by their
    order, so which ones a block asks may depend on earlier verdicts and on nothing else.
    """

    def __init__(self) -> None:
        self._questions: list[_Question] = []
        self._asked = 0
        self.confirmed = False

    def for_next_block(self) -> "PooledVerdicts":
        """Go back to the first question."""
        self._asked = 0
        return self

    def decide(self, rule: Callable[..., Verdict], *evidence: Any) -> Verdict:
        if self._asked == len(self._questions):
            self._questions.append(_Question(rule, rule(*evidence)))
        question = self._questions[self._asked]
        self._asked += 1
        if question.evidence is not None:
            evidence = tuple(a + b for a, b in zip(question.evidence, evidence, strict=True))
        question.evidence = None if self.confirmed else evidence
        verdict: Verdict = copy.copy(question.verdict)  # The caller may write to an array.
        return verdict

    def confirm(self) -> bool:
        """After the last block: whether the verdicts stand. The first wrong one is put right."""
        self.confirmed = True
        for at, question in enumerate(self._questions):
            if question.evidence is None:
                continue
            verdict = question.rule(*question.evidence)
            if not np.array_equal(verdict, question.verdict):
                question.verdict, self.confirmed = verdict, False
                del self._questions[at + 1 :]
                break
        for question in self._questions:
            question.evidence = None
        return self.confirmed


def some(counts: np.ndarray) -> np.ndarray:
    """The rule that one cell is enough."""
    return counts > 0


def most(counts: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The rule that it takes more than half of the cells."""
    return 2 * counts > among
