"""`mpiglacier doctor`."""

import click

from mpiglacier.parallel.launcher import is_printing_rank


@click.command()
def doctor() -> int:
    """Show which MPI library and launcher are in use, and whether they agree."""
    from mpiglacier.models import MODELS, find_kind
    from mpiglacier.parallel.doctor import Finding, diagnose

    caches = filter(None, (find_kind(name).kernels for name in MODELS))
    findings = [*diagnose(), *(Finding("compile cache", *own.cache_state()) for own in caches)]
    for subject, state, fix in findings if is_printing_rank() else ():
        click.echo(f"{'PROBLEM' if fix else 'ok':<9}{subject:<15}{state}")
        if fix:
            click.echo(f"{'':<9}{'fix':<15}{fix}")
    return int(any(finding.fix for finding in findings))
