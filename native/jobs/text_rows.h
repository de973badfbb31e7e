#pragma once

// Splits delimited text into rows and cells, and reads numbers and clock times.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace exg::EXG_ISA::text {

using Cell = std::string_view;
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

inline bool isDigit(char c) { return c >= '0' && c <= '9'; }
inline bool isBreak(char c) { return c == '\n' || c == '\r'; }

inline bool isWord(Cell cell, Cell lower) {
  return std::equal(cell.begin(), cell.end(), lower.begin(), lower.end(),
                    [](char a, char b) { return (a >= 'A' && a <= 'Z' ? a + 32 : a) == b; });
}

// The words are those of NOT_FINITE in lib/formats/text/cells.ts.
inline bool readWord(Cell word, bool negative, double& value) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  if (isWord(word, "inf") || isWord(word, "infinity")) {
    value = negative ? -kInfinity : kInfinity;
    return true;
  }
  value = kNaN;
  return isWord(word, "nan") || isWord(word, "na") || isWord(word, "n/a") || isWord(word, "#n/a") ||
         isWord(word, "null");
}

// Whether a cell, not empty, is a number. With `convert`, `value` becomes the nearest double.
inline bool readNumber(Cell cell, char decimal, bool convert, double& value) {
  static constexpr double kPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                       1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const char *p = cell.data(), *end = p + cell.size();
  const bool negative = *p == '-';
  p += negative || *p == '+';
  const char* first = p;
  uint64_t mantissa = 0;
  for (; p < end && isDigit(*p); p++) mantissa = mantissa * 10 + (*p - '0');
  int64_t digits = p - first, exponent = 0;
  if (p < end && *p == decimal) {
    for (p++; p < end && isDigit(*p); p++, digits++, exponent--) mantissa = mantissa * 10 + (*p - '0');
  }
  if (digits == 0) return readWord(Cell(first, end - first), negative, value);
  const char* last = p;
  if (p < end && (*p == 'e' || *p == 'E')) {
    const bool down = ++p < end && *p == '-';
    p += down || (p < end && *p == '+');
    if (p == end) return false;
    int64_t power = 0;
    for (; p < end && isDigit(*p); p++) power = std::min<int64_t>(power * 10 + (*p - '0'), 100'000'000);
    exponent += down ? -power : power;
  }
  if (p != end) return false;
  if (!convert) return true;
  if (digits <= 19 && mantissa <= uint64_t{1} << 53 && exponent >= -22 && exponent <= 22) {
    // Both operands are exact, so the one rounding is the right one (Clinger 1990).
    const auto whole = static_cast<double>(mantissa);
    value = exponent < 0 ? whole / kPowers[-exponent] : whole * kPowers[exponent];
  } else {
    // Without a decimal symbol, strtod doesn't depend on the locale.
    thread_local std::string plain;
    plain.assign(first, last);
    plain.erase(std::remove(plain.begin(), plain.end(), decimal), plain.end());
    plain.append(1, 'e').append(std::to_string(exponent));
    value = std::strtod(plain.c_str(), nullptr);
  }
  if (negative) value = -value;
  return true;
}

// The length of the thousands separator that `rest` starts with, or 0.
inline size_t separatorLength(Cell rest, char decimal) {
  if (rest[0] == (decimal == '.' ? ',' : '.')) return 1;
  // No-break spaces in Windows-1252 and UTF-8, and the typographer's apostrophe.
  for (const Cell mark : {" ", "'", "\xa0", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x99"}) {
    if (rest.substr(0, mark.size()) == mark) return mark.size();
  }
  return 0;
}

// A number as it is typeset: with the minus sign U+2212, or thousands separators. A lone point or comma
// between groups might be the decimal symbol, so it needs `isGrouped`. See `plain` in cells.ts.
inline bool readTypeset(Cell cell, char decimal, bool isGrouped, double& value) {
  constexpr Cell kMinus = "\xe2\x88\x92";
  std::string plain;
  size_t digits = 0, groups = 0;
  bool isWhole = true, isClear = isGrouped;
  for (size_t at = 0; at < cell.size();) {
    const Cell rest = cell.substr(at);
    if (const size_t length = isWhole ? separatorLength(rest, decimal) : 0) {
      if (groups++ > 0 ? digits != 3 : digits < 1 || digits > 3 || plain[plain.size() - digits] == '0')
        return false;
      isClear |= rest[0] != '.' && rest[0] != ',';
      digits = 0;
      at += length;
      continue;
    }
    const bool isMinus = rest.substr(0, kMinus.size()) == kMinus;
    if (isDigit(rest[0])) {
      digits += isWhole;
    } else if (at > 0 || rest[0] == decimal) {
      isWhole = false;
      isClear |= rest[0] == decimal;
    }
    plain += isMinus ? '-' : rest[0];
    at += isMinus ? kMinus.size() : 1;
  }
  return (groups == 0 || (digits == 3 && isClear)) && readNumber(plain, decimal, true, value);
}

// Seconds since midnight of the h:mm:ss.f or m:ss.f in a cell, or NaN.
inline double readClock(Cell cell) {
  size_t at = cell.find(':');
  if (at == Cell::npos) return kNaN;
  while (at > 0 && isDigit(cell[at - 1])) at--;
  double seconds = 0;
  size_t fields = 0;
  do {
    at += fields > 0;
    double field = 0;
    for (; at < cell.size() && isDigit(cell[at]); at++) field = field * 10 + (cell[at] - '0');
    seconds = seconds * 60 + field;
  } while (++fields < 3 && at < cell.size() && cell[at] == ':');
  if (at < cell.size() && (cell[at] == '.' || cell[at] == ',' || cell[at] == ':')) {
    double scale = 1;
    for (at++; at < cell.size() && isDigit(cell[at]); at++) seconds += (cell[at] - '0') / (scale *= 10);
  } else if (fields < 3) {
    return kNaN;
  }
  const Cell half = cell.substr(cell.size() - 2);
  if (!isWord(half, "am") && !isWord(half, "pm")) return seconds;
  constexpr double kNoon = 12 * 3600;
  return seconds - (seconds >= kNoon ? kNoon : 0) + (isWord(half, "pm") ? kNoon : 0);
}

// One row after another. A space as the delimiter stands for any run of spaces and tabs.
class Rows {
 public:
  enum class Result { kRow, kEnd, kBadQuote };

  Rows(Cell text, char delimiter, bool isWhole, size_t width)
      : p_(text.data()), end_(p_ + text.size()), delimiter_(delimiter), isWhole_(isWhole), width_(width) {}

  // Trimmed and without their quotes: at most `width`, and then the first that isn't empty. None for a
  // comment.
  std::vector<Cell> cells;
  // The row without its line end, and the line ends in and after it.
  Cell line;
  size_t breaks = 0;

  const char* position() const { return p_; }

  // kEnd also if the rest may be only a part of a row.
  Result next() {
    if (p_ == end_) return Result::kEnd;
    const char* p = p_;
    cells.clear();
    breaks = 0;
    if (isComment(p)) {
      while (p < end_ && !isBreak(*p)) p++;
    } else if (!split(p)) {
      return p == end_ && !isWhole_ ? Result::kEnd : Result::kBadQuote;
    }
    if (!isWhole_ && end_ - p < 2) return Result::kEnd;
    line = Cell(p_, p - p_);
    if (p < end_) {
      p += *p == '\r' && p + 1 < end_ && p[1] == '\n' ? 2 : 1;
      breaks++;
    }
    p_ = p;
    return Result::kRow;
  }

 private:
  // 0x1a ends a file from DOS.
  bool isPadding(char c) const { return c == ' ' || c == 0x1a || (c == '\t' && delimiter_ != '\t'); }

  // A spreadsheet's #N/A or #VALUE! is a cell.
  bool isComment(const char* p) const {
    const auto isCapital = [](char c) { return (c >= 'A' && c <= 'Z') || c == '/'; };
    return *p == '%' || (*p == '#' && !(end_ - p > 2 && isCapital(p[1]) && isCapital(p[2])));
  }

  bool split(const char*& at) {
    const char delimiter = delimiter_, other = delimiter == ' ' ? '\t' : delimiter;
    const char *p = at, *end = end_;
    for (;; p++) {
      while (p < end && isPadding(*p)) p++;
      const char *from = p, *to;
      if (p < end && *p == '"') {
        for (from = ++p; p < end && (*p != '"' || (p + 1 < end && p[1] == '"' && ++p)); p++)
          breaks += *p == '\n' || (*p == '\r' && p + 1 < end && p[1] != '\n');
        if ((at = p) == end) return false;
        to = p++;
        while (from < to && *from == ' ') from++;
        while (delimiter != ' ' && p < end && isPadding(*p)) p++;
        if ((at = p) < end && *p != delimiter && *p != other && !isBreak(*p)) return false;
      } else {
        while (p < end && *p != delimiter && *p != other && !isBreak(*p)) p++;
        to = p;
      }
      while (to > from && isPadding(to[-1])) to--;
      const bool isLast = p == end || isBreak(*p), isEmpty = to == from;
      const bool isTrailingSpace = isLast && isEmpty && delimiter == ' ';
      if (cells.size() < width_ + !isEmpty && !isTrailingSpace) cells.emplace_back(from, to - from);
      if (isLast) break;
    }
    at = p;
    return true;
  }

  const char *p_, *end_;
  char delimiter_;
  bool isWhole_;
  size_t width_;
};

}  // namespace exg::EXG_ISA::text
