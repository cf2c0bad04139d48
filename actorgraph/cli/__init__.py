"""The `actorgraph` command."""

__all__ = ["main"]


def main() -> None:
    from .app import app

    app(prog_name="actorgraph")
