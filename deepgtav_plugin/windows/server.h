// The TCP server. It has its own thread, so that the game never blocks on a socket.
#pragma once

#include <winsock2.h>

#include "core/connection.h"

namespace deepgtav {

class Server {
public:
    // Throws UserError if it cannot listen.
    explicit Server(const Settings& settings);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;

    MessageQueue& messages() { return messages_; }
    [[noreturn]] void run();

private:
    void accept_clients();
    void serve_client();
    bool pump_socket();
    void limit_send_buffer(size_t bytes);
    void drop_client();

    const Settings& settings_;
    MessageQueue messages_{[this] { WSASetEvent(event_); }};
    WSAEVENT event_ = nullptr;
    SOCKET listener_ = INVALID_SOCKET, socket_ = INVALID_SOCKET;
    size_t send_buffer_size_ = 0;
    std::unique_ptr<Connection> client_;
};

}  // namespace deepgtav
