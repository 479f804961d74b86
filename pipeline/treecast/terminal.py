"""Messages for a person, in which names from files cannot act as terminal codes."""

import sys


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def tell(message: str) -> None:
    """One line on standard error."""
    print(f"treecast: {printable(message)}", file=sys.stderr, flush=True)
