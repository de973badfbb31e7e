#include "runtime/spare_pages.h"

#include <sys/mman.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <list>
#include <mutex>
#include <new>
#include <thread>

#include "runtime/cpu.h"

namespace exg {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kWait = std::chrono::seconds(1);

struct Spare {
  char* data;
  size_t bytes;
  Clock::time_point expiry;
};

// Unmaps what it holds when it ends, which is after the shelf's lock has been let go.
struct Dropped : std::list<Spare> {
  ~Dropped() {
    for (const Spare& spare : *this) munmap(spare.data, spare.bytes);
  }
};

struct Shelf {
  std::mutex mutex;
  std::list<Spare> spares;  // Oldest first.
  size_t bytes = 0, mostBytes = defaultSpareBytes();
  bool isWatched = false;

  void dropDue(Dropped& dropped) {
    while (!spares.empty() && (bytes > mostBytes || spares.front().expiry <= Clock::now())) {
      bytes -= spares.front().bytes;
      dropped.splice(dropped.end(), spares, spares.begin());
    }
  }

  // The start of the smallest spare that is large enough, or else the largest, or else nothing.
  Spare take(size_t wanted) {
    std::lock_guard lock(mutex);
    const auto best = std::min_element(spares.begin(), spares.end(), [&](const Spare& a, const Spare& b) {
      return std::min(a.bytes, b.bytes) >= wanted ? a.bytes < b.bytes : a.bytes > b.bytes;
    });
    if (best == spares.end()) return {};
    const Spare block{best->data, std::min(best->bytes, wanted), {}};
    best->data += block.bytes, best->bytes -= block.bytes, bytes -= block.bytes;
    if (best->bytes == 0) spares.erase(best);
    return block;
  }

  // Runs on a thread of its own for as long as anything waits.
  void watch() {
    for (bool goesOn = true; goesOn;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(kWait) / 8);
      Dropped dropped;
      std::lock_guard lock(mutex);
      dropDue(dropped);
      goesOn = isWatched = !spares.empty();
    }
  }
};

Shelf& shelf() {
  static Shelf* instance = new Shelf();  // Never destroyed: results outlive everything.
  return *instance;
}

void* mapHugePages(size_t bytes) {
  void* mapped = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const size_t skip = -reinterpret_cast<uintptr_t>(mapped) % kHugePage;
  char* data = static_cast<char*>(mapped) + skip;
  if (skip > 0) munmap(mapped, skip);
  munmap(data + bytes, kHugePage - skip);
  adviseHugePages(data, bytes);
  return data;
}

}  // namespace

void adviseHugePages([[maybe_unused]] void* data, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t skip = -reinterpret_cast<uintptr_t>(data) % kHugePage;
  if (bytes < skip + kHugePage) return;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

void* takePages(size_t bytes) {
  const size_t wanted = inHugePages(bytes);
  const Spare block = shelf().take(wanted);
  if (block.bytes == wanted) return block.data;
#ifdef MREMAP_MAYMOVE
  void* const grown = block.data ? mremap(block.data, block.bytes, wanted, MREMAP_MAYMOVE) : MAP_FAILED;
  if (grown != MAP_FAILED) return grown;
#endif
  if (block.data) munmap(block.data, block.bytes);
  return mapHugePages(wanted);
}

void returnPages(void* data, size_t bytes) noexcept {
  bytes = inHugePages(bytes);
  Shelf& kept = shelf();
  Dropped dropped;
  try {
    std::lock_guard lock(kept.mutex);
    if (bytes <= kept.mostBytes) {
      if (!kept.isWatched) std::thread([&kept] { kept.watch(); }).detach();
      kept.isWatched = true;
      kept.spares.push_back({static_cast<char*>(data), bytes, Clock::now() + kWait});
      kept.bytes += bytes;
      return kept.dropDue(dropped);
    }
  } catch (...) {
    // Without a thread or a list entry, it just isn't kept.
  }
  munmap(data, bytes);
}

size_t defaultSpareBytes() { return std::min(usableMemory() / 16, size_t{1} << 30); }

void setMostSpareBytes(size_t bytes) {
  Dropped dropped;
  std::lock_guard lock(shelf().mutex);
  shelf().mostBytes = bytes;
  shelf().dropDue(dropped);
}

size_t spareBytes() {
  std::lock_guard lock(shelf().mutex);
  return shelf().bytes;
}

}  // namespace exg
