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
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
    with interruption.undisguised():
        from cutwise.cli.commands import application
        from cutwise.cli.terminal import cannot_print

        try:
            words = _called_with()
            application(*(sys.argv[1:] if words is None else words)[:1])(words, prog_name="cutwise")
        except OSError as error:  # Commands report their own, so this is from printing help.
            sys.exit(f"Error: {cannot_print(error)}")


def _called_with() -> list[str] | None:
    """The arguments in the file of `cutwise --call FILE`, by which a program needs no shell. R uses it."""
    import json

    from cutwise.cli.terminal import say_for_program

    if len(sys.argv) != 3 or sys.argv[1] != "--call":
        return None
    try:
        with open(sys.argv[2], encoding="utf-8") as file:
            words = json.load(file)
    except (OSError, ValueError) as error:
        sys.exit(f"Error: --call cannot read {sys.argv[2]} ({error}). Give a file of JSON.")
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        sys.exit('Error: --call needs a JSON list of arguments, such as ["fit", "exports/", "--json"].')
    say_for_program()
    return words


def _drop_what_cannot_be_written() -> None:
    """Python would try again on leaving, and report the failure a second time."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
