# nlsw keeps its own lock, which ends with its process, so a killed run needs no --unlock.
nolock: true
rerun-incomplete: true
# There is nothing to optimise in a chain of jobs, and the default scheduler is slow to start.
scheduler: greedy
