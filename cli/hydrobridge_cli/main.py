"""The entry point. Subcommands import what is heavy only when they run."""

import sys
from typing import Annotated

import typer

import hydrobridge
from hydrobridge_cli import check, console, convert, demo, inspect, plot, run, schema, serve

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in (convert, run, serve, inspect, check, plot, demo, schema):
    app.command(
        epilog=f"\b\nExample:\n{_module.EXAMPLE}\n\n--quiet, --verbose and --debug also work here.",
        cls=getattr(_module, "Command", None),
        context_settings=getattr(_module, "CONTEXT_SETTINGS", None),
    )(getattr(_module, _module.__name__.rpartition(".")[2]))

_ANYWHERE = {
    "-q": "quiet",
    "--quiet": "quiet",
    "-v": "verbose",
    "--verbose": "verbose",
    "--debug": "debug",
}


@app.callback(invoke_without_command=True)
def _root(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show only errors.")] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Also show each rule that is applied.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Also show tracebacks.")] = False,
) -> None:
    """Move forecast data between Delft-FEWS, HYPE, D-Flow FM and PROTIDE.

    Exit codes: 0 everything written, 2 input or configuration refused, 1 anything else.
    """
    if version:
        typer.echo(f"hydrobridge {hydrobridge.__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Taken out here, so that they work before and after the subcommand.
    console.set_up({_ANYWHERE[word] for word in arguments if word in _ANYWHERE})
    try:
        app([word for word in arguments if word not in _ANYWHERE], prog_name="hydrobridge")
    except Exception as error:
        sys.exit(console.fail(error))
