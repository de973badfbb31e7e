// The order in which a pool of one thread runs its jobs. No test here depends on how long anything takes.

#include <atomic>
#include <thread>

#include "runtime/pool.h"
#include "tests/check.h"

namespace exg::test {
namespace {

constexpr uint64_t kHuge = uint64_t{1} << 32;

// Each job notes its letter. Only the pool's one thread touches the letters until `expect`.
class Order {
 public:
  Order() { Pool::shared().resize(1); }
  ~Order() { Pool::shared().resize(3); }

  void add(char letter, uint64_t size, std::function<void()> first = {}) {
    open_++;
    Pool::shared().submit(
        [this, letter, first] {
          if (first) first();
          letters_ += letter;
          open_--;
        },
        size);
  }

  // Keeps the thread, without giving way, while `fill` adds jobs.
  void hold(const std::function<void()>& fill) { add('-', 0, fill); }

  bool has(char letter) const { return letters_.find(letter) != std::string::npos; }

  void expect(const std::string& letters) {
    while (open_ > 0) std::this_thread::yield();
    check(letters_ == letters, "expected " + letters + "; got " + letters_);
  }

 private:
  std::string letters_;
  std::atomic<int> open_{0};
};

const Test smallFirst("smaller jobs start first, and those of one size in order", [](const InstructionSet&) {
  Order order;
  order.hold([&] { order.add('d', 1000), order.add('c', 100), order.add('a', 10), order.add('b', 10); });
  order.expect("-abcd");
});

const Test noStarving("a job is passed by no more work than its own", [](const InstructionSet&) {
  Order order;
  int left = 6;
  const std::function<void()> another = [&] {
    if (--left > 0) order.add('s', 10, another);
  };
  order.hold([&] { order.add('L', 35), order.add('s', 10, another); });
  order.expect("-sssLsss");
});

const Test givingWay("a long job lets a small one in, but no other long one", [](const InstructionSet&) {
  Order order;
  order.add('A', kHuge, [&] {
    order.add('B', kHuge), order.add('s', 1000);
    while (!order.has('s')) Job().checkIn();
    Job().checkIn();
  });
  order.expect("sAB");
});

}  // namespace
}  // namespace exg::test
