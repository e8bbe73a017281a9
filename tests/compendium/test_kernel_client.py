import asyncio

import zmq
import zmq.asyncio
from jupyter_client.session import Session

from undercount.compendium.kernel_client import WakefulManager


def test_a_reply_arrives_although_a_send_swallowed_its_signal():
    async def exchange():
        session = Session()
        with zmq.asyncio.Context() as context, context.socket(zmq.PAIR) as ours:
            ours.bind("inproc://shell")
            with zmq.Context.shadow(context.underlying).socket(zmq.PAIR) as kernel:
                kernel.connect("inproc://shell")
                channel = WakefulManager().client().shell_channel_class(ours, session)
                waiting = asyncio.create_task(channel.get_msg())
                await asyncio.sleep(0.05)
                session.send(kernel, "execute_reply", {})
                # Asking the socket for its state clears the signal, as sending on it may.
                assert zmq.Socket.shadow(ours.underlying).get(zmq.EVENTS) & zmq.POLLIN
                return await asyncio.wait_for(waiting, 10)

    assert asyncio.run(exchange())["msg_type"] == "execute_reply"
