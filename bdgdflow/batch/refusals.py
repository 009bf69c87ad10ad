"""Why a batch cannot go on, and why one of its feeders was given up."""

from bdgd_ingest.refusals import Refusal as Problem
from network.common.text import Text

HUNG = Text("Stopped after {seconds:g} s without finishing. Raise the time limit (batch.feeder_timeout_s).")
WORKER_DIED = Text(
    "The process that was studying this feeder ended unexpectedly ({how}). If memory ran out, use fewer "
    "processes (--jobs)."
)

WORKER_DID_NOT_START = Problem(
    Text('Cannot start a worker process with "{python}": {reason}'),
    Text("Check that bdgdflow is fully installed in that Python, and that no antivirus blocks it."),
)
ALREADY_RUNNING = Problem(
    Text('Another run is writing "{path}".'), Text("Wait for it to end, or choose another name.")
)
UNFINISHED_RUN = Problem(
    Text(
        'An interrupted run left {count:,} finished feeder in "{path}".',
        'An interrupted run left {count:,} finished feeders in "{path}".',
    ),
    Text("Use --resume to continue it, or --overwrite to start again."),
)
CHANGED = Problem(
    Text('Cannot resume the run to "{path}": {what}.'),
    Text("Repeat the original command with --resume, or use --overwrite, without --resume, to start again."),
)
WHAT_CHANGED = {
    "source": Text("the source has changed"),
    "feeders": Text("the chosen feeders have changed"),
    "spec": Text(
        "the settings, their tables, the edits, the studies, the language or the version have changed"
    ),
}
NO_DASK = Problem(
    Text("--scheduler needs Dask, which is not installed."), Text('Install it: pip install "bdgdflow[dask]".')
)
NO_SCHEDULER = Problem(
    Text('The Dask scheduler at "{address}" does not answer.'),
    Text(
        "Check the address (such as tcp://127.0.0.1:8786) and that it is running. --resume keeps what is "
        "done."
    ),
)
NO_CLUSTER_WORKERS = Problem(
    Text('The Dask scheduler at "{address}" has had no worker for {seconds:g} s.'),
    Text('Start some with "dask worker {address}". --resume keeps what is done.'),
)
CLUSTER_DIFFERS = Problem(
    Text("A worker does not have the same version of bdgdflow, or does not see the same tables ({reason})."),
    Text("Install the same version on all of them, and leave the settings' tables unchanged during a run."),
)
FOLDER_UNSEEN = Problem(
    Text('A worker cannot see the folder "{path}".'),
    Text("Write the output to a shared folder, at the same path on every machine."),
)
