# One single-threaded worker process per core of this machine.
kind: local
workers: null # null is every core that this process may use
