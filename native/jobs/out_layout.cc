#include "jobs/out_layout.h"

namespace exg::EXG_ISA {

OutLayout::OutLayout(const Args& args, size_t rows) : window_(args.has("window") ? args.size("window") : 0) {
  if (!args.has("out")) return;
  const bool isList = window_ > 0 && args.has("epochsPerArray");
  if (isList) {
    for (const Args& each : args.list("out")) arrays_.push_back(each.samples("data"));
    require(!arrays_.empty(), "out has no arrays");
  } else {
    arrays_.push_back(args.samples("out"));
  }
  const size_t channels = args.has("outChannels") ? args.size("outChannels") : rows;
  outRows_ = args.indices("outRows", window_ > 0 ? channels : arrays_[0].size);
  require(outRows_.size() == rows, "outRows must have an entry for each row");
  if (window_ == 0) times_ = args.size("outTimes");
  stride_ = product(channels, window_);
  if (stride_ == 0) return;
  perArray_ = isList ? args.size("epochsPerArray") : arrays_[0].size / stride_;
  for (const Array& array : arrays_) {
    const size_t own = array.size / stride_;
    require(
        array.element == element() && (own == perArray_ || (own < perArray_ && &array == &arrays_.back())),
        "the arrays of out are not alike");
    epochs_ += own;
  }
}

Destination OutLayout::of(size_t row, size_t start, size_t length) const {
  if (arrays_.empty()) return {};
  const size_t place = outRows_[row];
  if (window_ == 0) {
    require(product(place + 1, times_) <= arrays_[0].size && start + length <= times_,
            "a row does not fit the output");
    const auto at = [&](auto* data) -> void* { return data + place * times_ + start; };
    return {element(), arrays_[0].withSamples(at), length, length, 0};
  }
  const size_t epochs = length / window_;
  if (epochs == 0) return {};
  require(start + epochs <= epochs_, "the epochs do not fit the output");
  return {element(), nullptr, epochs * window_, window_, stride_, arrays_.data(),
          perArray_, start,   place * window_};
}

}  // namespace exg::EXG_ISA
