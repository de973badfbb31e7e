#include "tests/recording.h"

#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>

namespace exg::test {
namespace {

std::vector<Call> calls;

// Reads what scripts/tour/recorder.ts writes.
class Reader {
 public:
  explicit Reader(const char* path) : file_(path, std::ios::binary) {}

  bool isAtEnd() { return file_.peek() == EOF; }

  Call call() {
    Call call{text(), std::vector<Step>(size())};
    for (Step& step : call.steps) {
      seen_.clear();
      step = {text(), fields()};
    }
    return call;
  }

 private:
  void read(void* to, size_t bytes) {
    check(file_.read(static_cast<char*>(to), bytes).good(), "the recording is cut short");
  }

  double number() {
    double value;
    read(&value, sizeof value);
    return value;
  }

  size_t size() { return toSize(number()); }

  std::string text() {
    std::string value(size(), 0);
    read(value.data(), value.size());
    return value;
  }

  Fields fields() {
    Fields all(size());
    for (Field& field : all) {
      field.name = text();
      field.kind = static_cast<Field::Kind>(size());
      if (field.kind == Field::kNumber) {
        field.number = number();
      } else if (field.kind == Field::kText) {
        field.text = text();
      } else if (field.kind == Field::kArray) {
        field.array = seen_.emplace_back(new StoredArray{static_cast<Element>(size()), text(), text()});
      } else if (field.kind == Field::kSameArray) {
        field.kind = Field::kArray;
        field.array = seen_.at(size());
      } else {
        field.list.resize(size());
        for (Fields& item : field.list) item = fields();
      }
    }
    return all;
  }

  std::ifstream file_;
  std::vector<std::shared_ptr<const StoredArray>> seen_;
};

// A new temporary file. This is all that a replayed job can write to.
class ScratchFile {
 public:
  explicit ScratchFile(const std::vector<char>& bytes)
      : path_(std::filesystem::temp_directory_path() / "exg-replay-XXXXXX") {
    const int file = mkstemp(path_.data());
    check(file >= 0, "could not make a scratch file");
    close(file);
    std::ofstream(path_, std::ios::binary).write(bytes.data(), bytes.size());
  }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() { unlink(path_.c_str()); }

  const std::string& path() const { return path_; }
  void readInto(std::vector<char>& bytes) const {
    std::ifstream(path_, std::ios::binary).read(bytes.data(), bytes.size());
  }

 private:
  std::string path_;
};

// The memory of one step's arguments.
class Buffers {
 public:
  Args toArgs(const Fields& fields) {
    Args args;
    for (const Field& field : fields) {
      if (field.kind == Field::kNumber) args.set(field.name, field.number);
      if (field.kind == Field::kText) args.set(field.name, field.text);
      if (field.kind == Field::kArray) args.set(field.name, copyOf(field));
      if (field.kind == Field::kArray && field.name == "scratchFile") {
        Copy& copy = copies_.at(field.array.get());
        copy.file = std::make_unique<ScratchFile>(copy.bytes);
        args.set("path", copy.file->path());
      }
      if (field.kind != Field::kList) continue;
      std::vector<Args> list;
      for (const Fields& item : field.list) list.push_back(toArgs(item));
      args.set(field.name, std::move(list));
    }
    return args;
  }

  void show(const Inspect& inspect) {
    for (auto& [stored, copy] : copies_) {
      if (copy.file) copy.file->readInto(copy.bytes);
      inspect(copy.name, *stored, copy.array);
    }
  }

 private:
  struct Copy {
    std::string name;
    std::vector<char> bytes;
    Array array;
    std::unique_ptr<ScratchFile> file;
  };

  Array copyOf(const Field& field) {
    const auto& [element, before, after] = *field.array;
    const auto [found, isNew] = copies_.try_emplace(field.array.get());
    Copy& copy = found->second;
    if (isNew) {
      copy.name = field.name;
      copy.bytes.assign(before.data(), before.data() + before.size());
      copy.array = {element, copy.bytes.data(), before.size() / widthOf(element)};
    }
    return copy.array;
  }

  std::map<const StoredArray*, Copy> copies_;
};

Exchange exchangeOf(const Args& args) {
  const auto array = [&](const char* name) { return args.has(name) ? args.anyArray(name) : Array{}; };
  const bool planar = args.flag("planar");
  return {{array("input"), 0, 0, planar}, {array("out"), 0, 0, planar}, array("inMask"), array("outMask")};
}

}  // namespace

void loadRecording(const char* path) {
  for (Reader reader(path); !reader.isAtEnd();) calls.push_back(reader.call());
  check(!calls.empty(), std::string("found no calls in ") + path);
}

const std::vector<Call>& recording() { return calls; }

void replay(const InstructionSet& set, const Call& call, Job& job, const Inspect& inspect) {
  std::unique_ptr<Processor> processor;
  for (const auto& [action, fields] : call.steps) {
    for (const Field& field : fields) {
      check(call.name != "transformFileRows" || field.name != "path", "the recording names a file to write");
    }
    Buffers buffers;
    const Args args = buffers.toArgs(fields);
    if (action == "run") set.job(call.name)(args, job);
    if (action == "open") processor = set.processor(call.name)(args);
    if (action == "update") processor->update(args);
    if (action == "process") processor->process(exchangeOf(args));
    if (action == "flush") processor->flush(exchangeOf(args));
    if (inspect) buffers.show(inspect);
  }
}

}  // namespace exg::test
