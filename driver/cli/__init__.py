"""The `pnetc` command. It imports nothing before it is ready for Ctrl-C."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def main(arguments: "Sequence[str] | None" = None) -> int:
    """Without arguments it takes those of the process, and takes the process for its own."""
    try:
        from pnetc.cli import process

        process.start_clock()
        if arguments is None:
            process.tune()
            arguments = process.arguments()
        from pnetc.cli.app import run

        return run(arguments)
    except KeyboardInterrupt:
        return 130
