# Inside a SLURM allocation: srun starts one worker for each of its tasks.
kind: allocation
interface: null # the network that the nodes share, such as ib0
folder: results/slurm # for logs and TLS keys; every node must see it
connect_timeout: 180 # seconds
