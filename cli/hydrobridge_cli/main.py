"""The entry point. Subcommands import what is heavy only when they run."""

import sys
from typing import Annotated

import typer

import hydrobridge
from hydrobridge_cli import check, console, convert, demo, inspect, plot, run, schema, serve, status

_ALSO = "--quiet, --verbose and --debug also work here."
_ANYWHERE = {
    "-q": "quiet",
    "--quiet": "quiet",
    "-v": "verbose",
    "--verbose": "verbose",
    "--debug": "debug",
}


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


def _app(words: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(invoke_without_command=True)(_root)
    for module in (convert, run, serve, status, inspect, check, plot, demo, schema):
        name = module.__name__.rpartition(".")[2]
        register = app.command(
            name,
            cls=getattr(module, "Command", None),
            help=getattr(module, "HELP", None),
            epilog=f"\b\nExample:\n{module.EXAMPLE}\n\n{_ALSO}",
        )
        if module is not convert:
            register(getattr(module, name))
        else:
            # Its options come from the job keys, whose import the other commands can do without.
            register(convert.declared() if name in words else lambda: None)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Taken out here, so that they work before and after the subcommand.
    console.set_up({_ANYWHERE[word] for word in arguments if word in _ANYWHERE})
    try:
        words = [word for word in arguments if word not in _ANYWHERE]
        _app(words)(words, prog_name="hydrobridge")
    except Exception as error:
        sys.exit(console.fail(error))
