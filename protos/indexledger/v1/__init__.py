"""Generated protobuf and gRPC stubs of indexledger.v1."""
