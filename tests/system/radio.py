"""The air between an emulated PC and its peripherals: Bumble's controllers, on a thread of their own."""

import asyncio
import contextlib
import threading

from bumble import hci, ll
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport import open_transport

import host
from pc import pc

# Offered these, Linux waits for extended reports and events, which Bumble does not always send.
NEWER_FEATURES = (
    hci.LeFeatureMask.LE_EXTENDED_ADVERTISING | hci.LeFeatureMask.LE_PERIODIC_ADVERTISING | hci.LeFeatureMask.LL_PRIVACY
)
# What Linux asks of a controller that offers Classic and Bumble's cannot answer, with what follows the status.
CLASSIC_ANSWERS = {
    hci.HCI_READ_VOICE_SETTING_COMMAND: b"\x60\x00",
    hci.HCI_READ_NUMBER_OF_SUPPORTED_IAC_COMMAND: b"\x01",
    hci.HCI_READ_CURRENT_IAC_LAP_COMMAND: b"\x01\x33\x8b\x9e",
    hci.HCI_SET_EVENT_FILTER_COMMAND: b"",
    hci.HCI_WRITE_CONNECTION_ACCEPT_TIMEOUT_COMMAND: b"",
    hci.HCI_WRITE_CURRENT_IAC_LAP_COMMAND: b"",
    hci.HCI_WRITE_PAGE_SCAN_ACTIVITY_COMMAND: b"",
    hci.HCI_WRITE_PAGE_SCAN_TYPE_COMMAND: b"",
    hci.HCI_INQUIRY_CANCEL_COMMAND: b"",
}
INQUIRY_UNIT = 1.28
DRIVERS = "crypto", "drivers/bluetooth", "lib", "net/bluetooth", "net/rfkill"
ADAPTER_UNIT = """
[Service]
ExecStartPre=/sbin/modprobe hci_uart
ExecStart=/usr/bin/btattach --bredr /dev/ttyS1 --protocol h4
"""


class Air(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        """Bumble labels data with the sender's random address, but Linux uses its public one."""
        connection, peer = sender.le_connections.get(destination), self.find_le_controller(destination)
        if connection and peer:
            asyncio.get_running_loop().call_soon(peer.on_link_acl_data, connection.self_address, transport, data)


class Chip(Controller):
    le_features = Controller.le_features & ~NEWER_FEATURES


class Adapter(Chip):
    """The PC's controller, with habits of real ones that Bumble lacks. Like a Pi's, it also offers Classic."""

    lmp_features = Chip.lmp_features & ~hci.LmpFeatureMask.BR_EDR_NOT_SUPPORTED
    reported = frozenset()
    inquiries = 0
    end_of_inquiry = None

    def on_hci_command_packet(self, command):
        if self.end_of_inquiry and command.op_code in (hci.HCI_INQUIRY_CANCEL_COMMAND, hci.HCI_RESET_COMMAND):
            self.end_of_inquiry.cancel()
        if command.op_code not in CLASSIC_ANSWERS:
            return super().on_hci_command_packet(command)
        answer = b"\x01" + command.op_code.to_bytes(2, "little") + b"\x00" + CLASSIC_ANSWERS[command.op_code]
        self.send_hci_packet(bytes([hci.HCI_EVENT_PACKET, hci.HCI_COMMAND_COMPLETE_EVENT, len(answer)]) + answer)

    def on_hci_inquiry_command(self, command):
        """It takes its time, and finds nothing."""
        self.inquiries += 1
        self._send_hci_command_status(hci.HCI_ErrorCode.SUCCESS, command.op_code)
        ended = hci.HCI_Inquiry_Complete_Event(status=hci.HCI_ErrorCode.SUCCESS)
        self.end_of_inquiry = asyncio.get_running_loop().call_later(
            command.inquiry_length * INQUIRY_UNIT, self.send_hci_packet, ended
        )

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
        self.adapter = Adapter("pc", *self.transport, self.air, public_address="00:AA:01:00:00:01")

    @contextlib.contextmanager
    def pc(self, folder, config, extra_files=()):
        """A running PC with this adapter on its second serial port, and swish configured but not yet installed."""
        with pc(folder, ("-serial", f"unix:{self.socket}"), DRIVERS, extra_files=extra_files) as machine:
            machine.write("/etc/systemd/system/adapter.service", ADAPTER_UNIT)
            machine.write("/etc/swish/swish.toml", config)
            machine.report_events()
            machine.run("depmod && systemctl start adapter")
            yield machine

    def do(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(host.PATIENCE)

    def close(self):
        self.loop.call_soon_threadsafe(self.loop.stop)
