"""`hpc-grating stored`, by which a batch script tells whether an attempt has made progress."""

from pathlib import Path

import click

from hpc_grating.cli.common import PATH
from hpc_grating.model.errors import InputError


@click.command()
@click.argument("result", type=PATH)
def stored(result: Path) -> None:
    """Print how many points of RESULT are no longer pending: 0 if there is no such file."""
    from hpc_grating.campaign.layout import Status
    from hpc_grating.campaign.result_file import tally

    try:
        counts = tally(result)
    except FileNotFoundError:
        click.echo(0)
    except (OSError, KeyError):
        raise InputError(str(result), "is not a readable result file") from None
    else:
        click.echo(counts.total() - counts[Status.PENDING])
