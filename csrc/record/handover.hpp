// How a recorder's writer hands states to its readers, through one atomic word.
//
// Three copies of the state take turns: the writer fills the back one, the middle one is the
// latest, and a reader holds the front one. No reader can start while the writer folds an
// experiment into the large sums. One that comes then leaves word, and is handed the state that
// ends the fold. While it holds that, the writer folds into the other sides of the sums. So a
// reader waits for one fold at most, and the writer for nothing.
#pragma once

#include <cstdint>

#include "base/platform.hpp"

namespace dissipa {

class Handover {
 public:
  static constexpr std::uint32_t kNoCopy = 0;  // The writer's own, which is never handed over.

  // False for bytes that were copied from a recorder in use: nobody will finish that work here.
  bool usable() const { return is_own(word_.load(std::memory_order_relaxed)); }

  // For the writer.
  std::uint32_t back() const { return back_; }
  void publish() {
    const std::uint32_t before = change([&](std::uint32_t word) {
      word = (word & ~(kCopy | kFolding)) | back_ | kFresh;
      return (word & kWanted) != 0 ? taken(word & ~kWanted) : word;
    });
    back_ = before & kCopy;
  }
  // Returns the copy that a reader holds, whose sums must stay as they are, or kNoCopy.
  std::uint32_t begin_fold() {
    const std::uint32_t before =
        change([&](std::uint32_t word) { return with_signature(word | kFolding); });
    return (before & kHeld) != 0 ? front(before) : kNoCopy;
  }

  // For a reader. Returns the latest copy, or kNoCopy if its turn never comes.
  std::uint32_t hold() {
    bool asked = false;
    // The count runs out after some seconds, which ends the wait on bytes that were restored in
    // place.
    for (std::uint32_t patience = UINT32_MAX;; --patience) {
      std::uint32_t word = word_.load(std::memory_order_acquire);
      if (asked) {
        if ((word & kHeld) != 0) return front(word);
        if (patience == 0 && word_.compare_exchange_strong(word, word & ~kWanted)) return kNoCopy;
        patience += patience == 0 ? 1 : 0;
      } else if (patience == 0 || !is_own(word)) {
        return kNoCopy;
      } else if ((word & (kHeld | kWanted)) == 0) {
        const std::uint32_t next = (word & kFolding) != 0 ? word | kWanted : taken(word);
        asked = word_.compare_exchange_weak(word, with_signature(next), std::memory_order_acq_rel);
      }
    }
  }
  void release() { word_.fetch_and(~kHeld, std::memory_order_release); }

 private:
  // The word has the middle copy, the front copy, the flags, and the signature of whoever set one.
  static constexpr std::uint32_t kCopy = 3, kFrontShift = 2;
  static constexpr std::uint32_t kFresh = 16, kFolding = 32, kWanted = 64, kHeld = 128;
  static constexpr std::uint32_t kSignature = ~std::uint32_t{255};

  static std::uint32_t front(std::uint32_t word) { return (word >> kFrontShift) & kCopy; }
  static std::uint32_t taken(std::uint32_t word) {
    if ((word & kFresh) == 0) return word | kHeld;
    const std::uint32_t rest = word & ~(kCopy | kCopy << kFrontShift | kFresh);
    return rest | (word & kCopy) << kFrontShift | front(word) | kHeld;
  }

  // A hash of this object's address, by Fibonacci's multiplier.
  std::uint32_t with_signature(std::uint32_t word) const {
    const std::uint64_t hash = reinterpret_cast<std::uintptr_t>(this) * 0x9e3779b97f4a7c15ULL;
    return (word & ~kSignature) | (static_cast<std::uint32_t>(hash >> 32U) & kSignature);
  }
  bool is_own(std::uint32_t word) const {
    return (word & (kFolding | kWanted | kHeld)) == 0 || word == with_signature(word);
  }

  // Returns the word before. A try fails only if a reader has just come or gone.
  template <class Change>
  std::uint32_t change(const Change& changed) {
    std::uint32_t word = word_.load(std::memory_order_relaxed);
    while (!word_.compare_exchange_weak(word, changed(word), std::memory_order_acq_rel)) {
    }
    return word;
  }

  std::uint32_t back_ = 1;
  platform::AtomicWord word_{2 | 3 << kFrontShift};
};

}  // namespace dissipa
