// The addon's entry point. index.ts beside this file is its typed boundary.
#include <malloc.h>
#include <napi.h>
#include <sys/socket.h>
#include <sys/timex.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstddef>

#include "dvb-device.h"
#include "gather.h"
#include "system-error.h"
#include "udp-socket.h"

static Napi::Value ClockErrorMs(const Napi::CallbackInfo& info) {
  // With no mode set, the call only reads.
  timex clock{};
  if (adjtimex(&clock) < 0) throw zapbus::SystemError(info.Env(), "adjtimex", errno);
  return Napi::Number::New(info.Env(), clock.maxerror / 1000.0);
}

// Node.js has no Unix datagram sockets, and systemd listens on one. It never blocks.
static void SendLocalDatagram(const Napi::CallbackInfo& info) {
  const std::string path = info[0].As<Napi::String>();
  const std::string text = info[1].As<Napi::String>();
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) throw zapbus::SystemError(info.Env(), "sendto", ENAMETOOLONG);
  path.copy(address.sun_path, path.size());
  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (descriptor < 0) throw zapbus::SystemError(info.Env(), "socket", errno);
  const ssize_t sent = sendto(descriptor, text.data(), text.size(), MSG_NOSIGNAL,
                              reinterpret_cast<sockaddr*>(&address), offsetof(sockaddr_un, sun_path) + path.size());
  const int number = errno;
  close(descriptor);
  if (sent < 0) throw zapbus::SystemError(info.Env(), "sendto", number);
}

static void TrimMemory(const Napi::CallbackInfo&) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

static Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("UdpSocket", zapbus::UdpSocket::Define(env));
  exports.Set("DvbDevice", zapbus::DvbDevice::Define(env));
  exports.Set("clockErrorMs", Napi::Function::New<ClockErrorMs>(env));
  exports.Set("sendLocalDatagram", Napi::Function::New<SendLocalDatagram>(env));
  exports.Set("gatherPackets", Napi::Function::New<zapbus::GatherPackets>(env));
  exports.Set("trimMemory", Napi::Function::New<TrimMemory>(env));
  return exports;
}

NODE_API_MODULE(tuner, Init)
