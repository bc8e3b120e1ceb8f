"""The sizes that arrays are padded to, so that few kernels serve them all."""


def power_of_two_within(n: int) -> int:
    """The largest power of two that is at most n, or 0 if there is none."""
    return 2 ** n.bit_length() // 2


def bucket(n: int) -> int:
    """The padded size: steps of 8 up to 128, then four to each doubling."""
    step = 8 if n <= 128 else 2 ** ((n - 1).bit_length() - 3)
    return -(-n // step) * step


def coarse_bucket(n: int) -> int:
    """The padded size where compiling costs more than the padding does."""
    return bucket(n) if n > 2**16 else max(32, 2 ** (n - 1).bit_length())


def design_length(n: int) -> int:
    """The padded length of a design's arrays. They cost little, so few lengths serve all."""
    return coarse_bucket(max(n, 128))
