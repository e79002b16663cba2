"""python -m nlsw.runs STEP RUN_FOLDER/logs/LOG [ARGUMENT ...]: what each rule runs."""

import os
import signal
import sys

from nlsw.runs.handover import hand_over

# Until the step has its own handler, Ctrl-C ends it quietly.
signal.signal(signal.SIGINT, signal.SIG_DFL)
if (status := hand_over(sys.argv[1:])) is None:
    from nlsw.processes import ONE_THREAD
    from nlsw.runs.signals import follow_parent
    from nlsw.runs.step_process import run_step

    os.environ.update(ONE_THREAD)
    follow_parent()
    status = run_step(sys.argv[1:])
# All that matters is on disk, and an orderly shutdown of dask would take a second more.
os._exit(status)
