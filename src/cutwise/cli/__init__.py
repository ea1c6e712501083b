"""The `cutwise` command. Heavy imports stay inside the commands, so that help is instant."""

import os
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command. Everything is imported in here, where Ctrl-C is caught."""
    try:
        from cutwise.cli import interruption

        interruption.listen()
        _run()
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        sys.exit(130)
    finally:
        _drop_what_cannot_be_written()


def _run() -> None:
    import atexit
    import gc

    from cutwise.cli import interruption

    # The libraries make many objects that live to the end. Searching them for garbage, again and again
    # and once more on leaving, would take a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with interruption.undisguised():
        from cutwise.cli.app import app
        from cutwise.cli.terminal import cannot_print

        try:
            app(prog_name="cutwise")
        except OSError as error:  # Commands report their own, so this is from printing help.
            sys.exit(f"Error: {cannot_print(error)}")


def _drop_what_cannot_be_written() -> None:
    """Python would try again on leaving, and report the failure a second time."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
