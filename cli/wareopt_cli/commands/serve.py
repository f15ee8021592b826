"""`wareopt serve`."""

import asyncio


def serve(port: int = 50051, workers: int = 2) -> None:
    """Run the service."""
    from wareopt_server import server

    asyncio.run(server.serve(port, workers))
