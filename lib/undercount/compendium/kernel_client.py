"""A connection to a notebook's kernel that cannot sleep through a reply.

nbclient answers a widget on the very socket at which it waits for the cell to end. On a busy
machine that can swallow the signal that the reply has come, and the run would then wait for ever.
"""

from contextlib import suppress
from queue import Empty
from typing import Any

from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.channels import AsyncZMQSocketChannel
from jupyter_client.manager import AsyncKernelManager


class WakefulChannel(AsyncZMQSocketChannel):
    async def get_msg(self, timeout: float | None = None) -> dict[str, Any]:  # type: ignore[override]
        while timeout is None:
            with suppress(Empty):
                return await super().get_msg(1)
        return await super().get_msg(timeout)


class WakefulManager(AsyncKernelManager):
    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        return super().client(shell_channel_class=WakefulChannel, **options)
