/*
 * The control socket. A client connects, sends one line, and reads one JSON object until the
 * daemon closes the stream.
 *
 *   "status\n"  ->  the status object; anyone may ask
 *   "reload\n"  ->  {"ok": true}; root only
 *
 * tierctl also sends "packed\n", for the status in a form of its own that may change at any time.
 *
 * Other users can fill its queue, so there is a second, which only root can open.
 *
 * A request that fails gets {"ok": false, "error": "text, perhaps of several lines"}.
 */
#pragma once

#define RUN_DIR "/run/tierd"
#define CONTROL_SOCKET RUN_DIR "/tierd.sock"
#define ROOT_SOCKET RUN_DIR "/root.sock"
#define CONTROL_REQUEST_MAX 256 /* bytes, with the newline */
#define DEFAULT_CONFIG "/etc/tierd/tierd.conf"
