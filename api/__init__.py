"""The API: its handlers and who may call them, served over gRPC or in this process."""
