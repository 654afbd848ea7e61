// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <system_error>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

namespace simulated {
namespace {

std::string folder_from_the_environment(bool to_send)
{
    const char* folder = to_send ? std::getenv("SIMULATED_UPLINK") : nullptr;
    folder = folder != nullptr ? folder : std::getenv("SIMULATED_AIR");
    if (folder == nullptr) {
        throw std::runtime_error("SIMULATED_AIR is not set; name a folder for the radios to share");
    }
    return folder;
}

} // namespace

Air::Air(bool to_send)
    : folder_(folder_from_the_environment(to_send)),
      is_patient_(std::filesystem::exists(folder_ + "/patient")),
      file_(open((folder_ + "/air").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600))
{
    void* memory = file_ < 0 || ftruncate(file_, sizeof(Shared)) != 0
                       ? MAP_FAILED
                       : mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE,
                              MAP_SHARED | MAP_POPULATE, file_, 0);
    if (memory == MAP_FAILED) {
        throw std::system_error(errno, std::generic_category(), folder_ + "/air");
    }
    shared_ = static_cast<Shared*>(memory);
}

Air::~Air()
{
    munmap(shared_, sizeof(Shared));
    close(file_);
}

void Air::lock() const
{
    while (flock(file_, LOCK_EX) != 0 && errno == EINTR) {
    }
}

void Air::unlock() const { flock(file_, LOCK_UN); }

double Air::now()
{
    const std::chrono::duration<double> clock = std::chrono::steady_clock::now().time_since_epoch();
    double time = clock.count() - state().waited;
    for (const double deadline : {state().sender_deadline, state().receiver_deadline}) {
        if (is_patient_ && deadline > 0 && time > deadline) {
            state().waited += time - deadline;
            time = deadline;
        }
    }
    return time;
}

void Air::note(const char* event) const
{
    std::ofstream(folder_ + "/events", std::ios::app) << event << '\n';
}

} // namespace simulated
