#include "windows/server.h"

#include <mstcpip.h>

#include <algorithm>

#include "core/log.h"

namespace deepgtav {
namespace {

void enable_option(SOCKET socket, int level, int option) {
    const BOOL on = TRUE;
    setsockopt(socket, level, option, reinterpret_cast<const char*>(&on), sizeof on);
}

// A lockstep client may be idle indefinitely, so only TCP keepalive can detect a dead peer.
void enable_keepalive(SOCKET socket) {
    tcp_keepalive probes{1, 30000, 3000};
    DWORD returned = 0;
    WSAIoctl(socket, SIO_KEEPALIVE_VALS, &probes, sizeof probes, nullptr, 0, &returned, nullptr, nullptr);
}

// Also clears the socket's record of events, so that each can be signalled again.
bool peer_has_closed(SOCKET socket) {
    WSANETWORKEVENTS events{};
    return WSAEnumNetworkEvents(socket, nullptr, &events) != 0 || (events.lNetworkEvents & FD_CLOSE);
}

}  // namespace

Server::Server(const Settings& settings) : settings_(settings) {
    WSADATA winsock{};
    WSAStartup(MAKEWORD(2, 2), &winsock);
    event_ = WSACreateEvent();
    listener_ =
        WSASocketW(AF_INET, SOCK_STREAM, IPPROTO_TCP, nullptr, 0, WSA_FLAG_OVERLAPPED | WSA_FLAG_NO_HANDLE_INHERIT);
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(static_cast<u_short>(settings.port));
    address.sin_addr.s_addr = htonl(settings.address);
    const std::string endpoint = format_address(settings.address) + ":" + std::to_string(settings.port);
    if (bind(listener_, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 ||
        listen(listener_, SOMAXCONN) != 0 || WSAEventSelect(listener_, event_, FD_ACCEPT) != 0) {
        const int error = WSAGetLastError();
        closesocket(listener_);
        throw UserError("cannot listen on " + endpoint + " (Winsock error " + std::to_string(error) + "): " +
                        (error == WSAEADDRNOTAVAIL ? "that is not an address of this machine; change address"
                                                   : "another program may have the port; change port") +
                        " in DeepGTAV.ini");
    }
    log_line("listening on " + endpoint + "; nothing changes in the game until a client connects");
}

void Server::run() {
    constexpr DWORD kPollInterval = 250;  // ms
    for (;;) {
        WSAWaitForMultipleEvents(1, &event_, FALSE, kPollInterval, FALSE);
        WSAResetEvent(event_);
        serve_client();
        accept_clients();
    }
}

void Server::accept_clients() {
    peer_has_closed(listener_);
    for (;;) {
        sockaddr_in peer{};
        int size = sizeof peer;
        const SOCKET accepted = accept(listener_, reinterpret_cast<sockaddr*>(&peer), &size);
        if (accepted == INVALID_SOCKET) return;
        serve_client();  // the current client may have just disconnected
        if (client_ && client_->is_active()) {
            log_line("turned away " + format_address(ntohl(peer.sin_addr.s_addr)) +
                     ": the game serves one client at a time");
            closesocket(accepted);
            continue;
        }
        drop_client();
        socket_ = accepted;
        send_buffer_size_ = 0;
        enable_option(socket_, IPPROTO_TCP, TCP_NODELAY);
        enable_keepalive(socket_);
        WSAEventSelect(socket_, event_, FD_READ | FD_WRITE | FD_CLOSE);
        client_ = std::make_unique<Connection>(settings_, messages_, ntohl(peer.sin_addr.s_addr), steady_seconds());
        serve_client();
    }
}

void Server::serve_client() {
    try {
        if (client_ && !pump_socket()) drop_client();
    } catch (const std::exception& error) {
        log_line(std::string("dropped the client: ") + error.what());
        drop_client();
    }
}

// Non-blocking receive and send. False once the connection is over.
bool Server::pump_socket() {
    constexpr size_t kMaxWrite = 1 << 18;
    constexpr int kMaxReads = 64;  // so that a flood cannot starve replies and deadlines
    const bool closed = peer_has_closed(socket_);
    client_->update(steady_seconds());
    std::array<char, 1 << 16> bytes;
    for (int reads = 0; reads < kMaxReads && client_->can_receive(); ++reads) {
        const int count = recv(socket_, bytes.data(), static_cast<int>(bytes.size()), 0);
        if (count < 0 && WSAGetLastError() == WSAEWOULDBLOCK) break;
        if (count <= 0) return false;
        client_->receive({bytes.data(), static_cast<size_t>(count)}, steady_seconds());
    }
    while (!client_->outgoing().empty()) {
        limit_send_buffer(client_->reply_size());
        const std::string_view rest = client_->outgoing().substr(0, kMaxWrite);
        const int count = send(socket_, rest.data(), static_cast<int>(rest.size()), 0);
        if (count < 0 && WSAGetLastError() == WSAEWOULDBLOCK) break;
        if (count < 0) return false;
        client_->on_sent(count, steady_seconds());
        client_->update(steady_seconds());
    }
    // Closing with input unread would reset the connection, and the client could lose the last error.
    if (client_->can_shut_down()) shutdown(socket_, SD_SEND);
    return !closed && !client_->expired();
}

// By default the socket would buffer megabytes of samples for a slow reader, and they would go stale.
void Server::limit_send_buffer(size_t bytes) {
    constexpr size_t kMinBytes = 1 << 15;
    if (bytes > send_buffer_size_ / 2 && bytes < send_buffer_size_ * 2) return;
    send_buffer_size_ = bytes;
    const int size = static_cast<int>(std::max(bytes / 2, kMinBytes));
    setsockopt(socket_, SOL_SOCKET, SO_SNDBUF, reinterpret_cast<const char*>(&size), sizeof size);
}

void Server::drop_client() {
    if (!client_) return;
    client_.reset();
    closesocket(socket_);
}

}  // namespace deepgtav
