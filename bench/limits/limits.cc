// Measures the machine's limits: limits THREADS. Prints JSON, in flop or bytes a second.
#include <sys/mman.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <vector>

namespace {

#ifdef __AVX2__
constexpr size_t kVectorBytes = 32;
#else
constexpr size_t kVectorBytes = 16;
#endif
// Independent sums: enough to hide the latency of every FMA unit, few enough to stay in registers.
#ifdef __aarch64__
constexpr int kSums = 24;
#else
constexpr int kSums = 12;
#endif
constexpr long kSteps = 10'000'000;
constexpr size_t kBytes = size_t{512} << 20;
constexpr size_t kHugePage = size_t{2} << 20;
constexpr int kTries = 5;

using Floats = float __attribute__((vector_size(kVectorBytes)));
using Doubles = double __attribute__((vector_size(kVectorBytes)));
using Words = unsigned long __attribute__((vector_size(kVectorBytes)));

template <class T>
void keep(const T& value) {
  asm volatile("" : : "m"(value) : "memory");
}

template <class Vector>
void multiplyAdd() {
  volatile float unknown = 0.5f;
  const Vector half = Vector{} + static_cast<float>(unknown);
  Vector sums[kSums];
  for (int i = 0; i < kSums; i++) sums[i] = half * static_cast<float>(i + 3);
  for (long step = 0; step < kSteps; step++) {
#pragma GCC unroll 24
    for (int i = 0; i < kSums; i++) sums[i] = sums[i] * half + half;
  }
  Vector total{};
  for (int i = 0; i < kSums; i++) total += sums[i];
  keep(total);
}

void readAll(const char* data, size_t bytes) {
  const auto* words = reinterpret_cast<const Words*>(data);
  // Four streams keep more cache misses in flight than one.
  const size_t part = bytes / sizeof(Words) / 4;
  Words total{};
  for (size_t i = 0; i < part; i++)
    total ^= words[i] ^ words[part + i] ^ words[2 * part + i] ^ words[3 * part + i];
  const Words result = total;
  keep(result);
}

struct FreshPages {
  FreshPages() {
    void* mapped = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) {
      std::perror("mmap");
      std::exit(1);
    }
    data = static_cast<char*>(mapped);
#ifdef MADV_HUGEPAGE
    madvise(data, kBytes, MADV_HUGEPAGE);
#endif
  }
  FreshPages(const FreshPages&) = delete;
  ~FreshPages() { munmap(data, kBytes); }
  char* data;
};

template <class Work>
double secondsOn(int threads, Work work) {
  const auto start = std::chrono::steady_clock::now();
  std::vector<std::thread> pool;
  for (int i = 0; i < threads; i++) pool.emplace_back(work, i);
  for (auto& thread : pool) thread.join();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

int main(int argc, char** argv) {
  const int threads = std::max(1, argc > 1 ? std::atoi(argv[1]) : 1);
  const size_t share = kBytes / threads / kHugePage * kHugePage;
  const double bytes = static_cast<double>(share) * threads;
  const double vectorFlop = 2.0 * kSums * kSteps * threads * kVectorBytes;
  FreshPages source;
  std::memset(source.data, 1, kBytes);
  double float32 = 0, float64 = 0, read = 0, copy = 0, fresh = 0;
  const auto raise = [&](double& best, double amount, auto work) {
    best = std::max(best, amount / secondsOn(threads, work));
  };
  for (int attempt = 0; attempt < kTries; attempt++) {
    FreshPages target;
    raise(float32, vectorFlop / sizeof(float), [](int) { multiplyAdd<Floats>(); });
    raise(float64, vectorFlop / sizeof(double), [](int) { multiplyAdd<Doubles>(); });
    raise(fresh, bytes, [&](int i) {
      // A page at a time, so that the write finds what the kernel has just zeroed still in cache.
      for (size_t at = 0; at < share; at += 4096) std::memset(target.data + i * share + at, 1, 4096);
    });
    raise(read, bytes, [&](int i) { readAll(source.data + i * share, share); });
    raise(copy, 2 * bytes,
          [&](int i) { std::memcpy(target.data + i * share, source.data + i * share, share); });
  }
  std::printf(R"({"float32":%g,"float64":%g,"read":%g,"copy":%g,"fresh":%g})", float32, float64, read, copy,
              fresh);
}
