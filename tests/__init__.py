import os

# Starting PostgreSQL as another user forks, and gRPC's fork handlers can crash the child before it runs.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
