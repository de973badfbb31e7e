// lib/formats/text/body.ts describes the arguments.

#include <cmath>
#include <cstring>

#include "jobs/text_rows.h"
#include "runtime/byte_source.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

using namespace text;

enum Role : size_t { kIgnored, kNumber, kMarker, kTime, kClock, kOptional, kNoted, kRoles };
enum Fault { kNone, kNotNumber, kTooFew, kTooMany, kBadQuote };
enum class Kind { kSamples, kEvent, kNothing };

struct Table {
  explicit Table(const Args& args)
      : source(args),
        roles(args.indices("roles", kRoles)),
        heading(args.text("heading")),
        unitBytes(args.size("unitBytes")),
        delimiter(static_cast<char>(args.size("delimiter"))),
        decimal(static_cast<char>(args.size("decimal"))),
        isBigEndian(args.flag("isBigEndian")),
        hasEventRows(args.flag("hasEventRows")),
        isGrouped(args.flag("isGrouped")) {
    require(unitBytes == 1 || unitBytes == 2, "unitBytes must be 1 or 2");
    for (size_t c = 0; c < roles.size(); c++) {
      if (roles[c] == kNumber) needed = c + 1;
    }
  }

  bool read(Cell cell, bool convert, double& value) const {
    return readNumber(cell, decimal, convert, value) || readTypeset(cell, decimal, isGrouped, value);
  }

  Kind kindOf(const Rows& rows) const {
    bool isBlank = true;
    for (size_t c = 0; c < rows.cells.size(); c++) {
      if (rows.cells[c].empty()) continue;
      isBlank = false;
      if (!hasEventRows || c >= roles.size() || roles[c] == kNumber)
        return rows.line == heading ? Kind::kNothing : Kind::kSamples;
    }
    return isBlank ? Kind::kNothing : Kind::kEvent;
  }

  ByteSource source;
  std::vector<size_t> roles;
  std::string heading;
  size_t unitBytes, needed = 0;
  char delimiter, decimal;
  bool isBigEndian, hasEventRows, isGrouped;
};

// One char for a UTF-16 code unit above 0xff: its ASCII stand-in if it may be part of a number.
char narrowed(unsigned unit) {
  return unit == 0x2212 ? '-' : unit == 0x202f ? '\xa0' : unit == 0x2019 ? '\'' : '\xff';
}

// A stretch of the file, one char to a code unit. Only ASCII matters here.
struct Block {
  Block(const Table& table, size_t from, size_t to) {
    require(from <= to, "a block ends before it starts");
    const size_t units = (to - from) / table.unitBytes;
    raw = table.source.view(from, to - from, buffer);
    if (table.unitBytes == 2) {
      narrow = Scratch<char>(units);
      const size_t low = table.isBigEndian;
      for (size_t i = 0; i < units; i++) {
        const unsigned unit = raw[2 * i + 1 - low] << 8 | raw[2 * i + low];
        narrow[i] = unit > 0xff ? narrowed(unit) : static_cast<char>(unit);
      }
    }
    text = Cell(table.unitBytes == 2 ? narrow.data() : reinterpret_cast<const char*>(raw), units);
  }

  Scratch<uint8_t> buffer;
  Scratch<char> narrow;
  const uint8_t* raw;
  Cell text;
};

}  // namespace

void scanText(const Args& args, Job&) {
  constexpr size_t kNote = 5;
  const Table table(args);
  const size_t from = args.size("from"), width = table.roles.size();
  const auto times = args.array<double>("times"), notes = args.array<double>("notes");
  const auto filled = args.array<double>("filled", width), result = args.array<double>("result", 8);
  const Block block(table, from, args.size("to"));
  const auto offsetOf = [&](const char* p) { return (p - block.text.data()) * table.unitBytes; };
  Rows rows(block.text, table.delimiter, args.flag("isLast"), width);
  size_t count = 0, lines = 0, noted = 0, end = 0, column = 0;
  Fault fault = kNone;
  Cell culprit = block.text.substr(0, 0), lastNote = culprit;

  const auto note = [&](Cell cell, size_t span) {
    double* last = notes.data + (noted > 0 ? noted - kNote : 0);
    const size_t at = offsetOf(cell.data()), bytes = cell.size() * table.unitBytes;
    if (span > 0 && noted > 0 && last[0] + last[1] == count && last[1] > 0 && last[2] == column &&
        cell == lastNote && !std::memcmp(block.raw + at, block.raw + offsetOf(lastNote.data()), bytes)) {
      last[1]++;
      return;
    }
    for (const size_t value : {count, span, column, from + at, bytes}) notes[noted++] = value;
    lastNote = cell;
  };
  const auto check = [&](bool hasSamples) {
    column = rows.cells.size();
    if (column > width) return culprit = rows.cells.back(), kTooMany;
    if (hasSamples && column < table.needed) return culprit = rows.line, kTooFew;
    times[count] = kNaN;
    for (column = 0; column < rows.cells.size(); column++) {
      const Cell cell = rows.cells[column];
      const size_t role = table.roles[column];
      double value;
      if (cell.empty() || role == kIgnored) continue;
      if (role == kNoted) {
        filled[column]++;
        note(cell, 0);
      } else if (role == kClock) {
        times[count] = readClock(cell);
        // Such as the "Total" of a last row.
        if (std::none_of(cell.begin(), cell.end(), isDigit)) return culprit = cell, kNotNumber;
      } else if (table.read(cell, role == kTime, value)) {
        filled[column]++;
        if (role == kTime) times[count] = value;
      } else if (role == kMarker) {
        note(cell, hasSamples);
      } else {
        return culprit = cell, kNotNumber;
      }
    }
    return kNone;
  };

  while (count < times.size && noted + kNote * width <= notes.size) {
    const Rows::Result next = rows.next();
    if (next == Rows::Result::kBadQuote) fault = kBadQuote;
    if (next != Rows::Result::kRow) break;
    const Kind kind = table.kindOf(rows);
    if (kind != Kind::kNothing && (fault = check(kind == Kind::kSamples)) != kNone) break;
    count += kind == Kind::kSamples;
    lines += rows.breaks;
    end = offsetOf(rows.position());
  }
  const bool isUnended = fault != kNone && fault != kBadQuote && rows.breaks == 0;
  const size_t values[] = {from + end,
                           count,
                           lines,
                           noted / kNote,
                           static_cast<size_t>(fault) + (isUnended ? 8 : 0),
                           column,
                           from + offsetOf(culprit.data()),
                           culprit.size() * table.unitBytes};
  std::copy(std::begin(values), std::end(values), result.data);
}

void parseText(const Args& args, Job& job) {
  const Table table(args);
  const std::vector<size_t> picks = args.indices("picks", table.roles.size()),
                            blocks = args.sizes("blocks", 3);
  const size_t start = args.size("start"), times = args.size("times");
  const Array& target = args.samples("out", product(picks.size(), times));
  const auto gain = args.array<const double>("gain", picks.size());
  const auto offset = args.array<const double>("offset", picks.size());
  // A slower column's values stand in the first `counts` rows, and each is held for `holds` samples.
  const auto holds = args.array<const double>("holds", picks.size());
  const auto counts = args.array<const double>("counts", picks.size());
  for (size_t r = 0; r < picks.size(); r++)
    require(holds[r] >= 1 && holds[r] < 1e9, "holds must be from 1 to 1e9");
  job.prefault(target);
  job.parallel(blocks.size() / 3, [&](size_t b) {
    const Block block(table, blocks[3 * b], blocks[3 * b + 1]);
    Rows rows(block.text, table.delimiter, true, table.roles.size());
    target.withSamples([&](auto* out) {
      for (size_t row = blocks[3 * b + 2]; row < start + times && rows.next() == Rows::Result::kRow;) {
        if (table.kindOf(rows) != Kind::kSamples) continue;
        const size_t at = row++;
        for (size_t r = 0; r < picks.size(); r++) {
          size_t from = at, to = at + 1;
          if (holds[r] != 1) {
            if (at >= counts[r]) continue;
            const auto sampleOf = [&](size_t i) {
              return static_cast<size_t>(std::min<double>(std::ceil(i * holds[r] - 1e-3), start + times) +
                                         0.5);
            };
            from = sampleOf(at);
            to = at + 1 >= counts[r] ? start + times : sampleOf(at + 1);
          }
          if (to <= start) continue;
          const Cell cell = picks[r] < rows.cells.size() ? rows.cells[picks[r]] : Cell();
          double value;
          if (cell.empty() || !table.read(cell, true, value)) value = kNaN;
          const size_t role = table.roles[picks[r]];
          if (value != value && (role == kMarker || role == kNoted)) value = 0;
          // Adding a zero would turn -0 into 0.
          value = offset[r] == 0 ? value * gain[r] : value * gain[r] + offset[r];
          for (size_t t = std::max(from, start); t < to; t++) out[r * times + t - start] = value;
        }
      }
    });
  });
}

}  // namespace exg::EXG_ISA
