"""The air between an emulated PC and its peripherals: Bumble's controllers, on a thread of their own."""

import asyncio
import threading

from bumble import hci, ll
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport import open_transport

import host

# Offered these, Linux waits for extended reports and events, which Bumble does not always send.
NEWER_FEATURES = (
    hci.LeFeatureMask.LE_EXTENDED_ADVERTISING | hci.LeFeatureMask.LE_PERIODIC_ADVERTISING | hci.LeFeatureMask.LL_PRIVACY
)


class Air(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        """Bumble labels data with the sender's random address, but Linux uses its public one."""
        connection, peer = sender.le_connections.get(destination), self.find_le_controller(destination)
        if connection and peer:
            asyncio.get_running_loop().call_soon(peer.on_link_acl_data, connection.self_address, transport, data)


class Chip(Controller):
    le_features = Controller.le_features & ~NEWER_FEATURES


class Adapter(Chip):
    """The PC's controller, with habits of real ones that Bumble lacks."""

    reported = frozenset()

    def on_hci_reset_command(self, command):
        """A reset ends the scan, and the peripherals find their links gone."""
        self.le_scan_enable, self.pending_le_connection = False, None
        while self.le_connections:
            _, connection = self.le_connections.popitem()
            connection.send_ll_control_pdu(ll.TerminateInd(hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR))
        return super().on_hci_reset_command(command)

    def on_hci_le_set_scan_enable_command(self, command):
        self.reported = frozenset()
        return super().on_hci_le_set_scan_enable_command(command)

    def on_advertising_pdu(self, pdu):
        """An advertisement is reported once a scan, when Linux asks for that."""
        if self.le_scan_enable and self.filter_duplicates and not self.pending_le_connection:
            if (pdu.advertiser_address, pdu.data) in self.reported:
                return
            self.reported |= {(pdu.advertiser_address, pdu.data)}
        super().on_advertising_pdu(pdu)

    def on_hci_le_create_connection_cancel_command(self, _command):
        """A connection that is called off ends, and says so."""
        pending, self.pending_le_connection = self.pending_le_connection, None
        if not pending:
            return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.COMMAND_DISALLOWED_ERROR)
        ended = hci.HCI_LE_Connection_Complete_Event(
            status=hci.HCI_ErrorCode.UNKNOWN_CONNECTION_IDENTIFIER_ERROR,
            connection_handle=0,
            role=hci.Role.CENTRAL,
            peer_address_type=pending.peer_address_type,
            peer_address=pending.peer_address,
            connection_interval=0,
            peripheral_latency=0,
            supervision_timeout=0,
            central_clock_accuracy=0,
        )
        asyncio.get_running_loop().call_soon(self.send_hci_packet, ended)
        return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)


class Radio:
    def __init__(self, socket):
        self.socket = socket
        self.air = Air()
        self.loop = asyncio.new_event_loop()
        threading.Thread(target=self.loop.run_forever, daemon=True).start()
        self.do(self._serve())

    async def _serve(self):
        self.transport = await open_transport(f"unix-server:{self.socket}")
        Adapter("pc", self.transport.source, self.transport.sink, self.air, public_address="00:AA:01:00:00:01")

    def do(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(host.PATIENCE)

    def close(self):
        self.loop.call_soon_threadsafe(self.loop.stop)
