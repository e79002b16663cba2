import signal

# Until the step has its own handler, Ctrl-C ends it quietly.
signal.signal(signal.SIGINT, signal.SIG_DFL)

from nlsw.runs.step_process import main  # noqa: E402

main()
