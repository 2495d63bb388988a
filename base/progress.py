"""Lines of progress that also say how far the work is."""


class Partway(str):
    """A line of text. A terminal draws its `fraction`, from 0 to 1, as a bar beside it."""

    fraction = 0.0


class Lasting(str):
    """A line that a terminal keeps, where it writes the next one over any other."""


def partway(text: str, done: float, total: float, seconds: float) -> Partway:
    """Add the time left to `text`, given that `done` of `total` took `seconds`."""
    if 0 < done < total:
        text += f", about {_duration(seconds * (total - done) / done)} to go"
    line = Partway(text)
    line.fraction = min(done / total, 1.0) if total > 0 else 1.0
    return line


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
