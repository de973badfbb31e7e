// Preloaded into a musl Node for the platform checks only. The C++ library that comes with that Node has
// packed relocations (DT_RELR), which musl ignores before 1.2.4, and Debian 12 has 1.2.3. This applies them.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>

enum { kRelrSize = 35, kRelr = 36, kPage = 4096 };

typedef struct dl_phdr_info Library;

static const Elf64_Phdr* segment(const Library* library, unsigned type) {
  for (int i = 0; i < library->dlpi_phnum; i++) {
    if (library->dlpi_phdr[i].p_type == type) return library->dlpi_phdr + i;
  }
  return NULL;
}

// The value of an entry of the dynamic section, or 0.
static size_t entry(const Library* library, long name) {
  const Elf64_Dyn* tag = (void*)(library->dlpi_addr + segment(library, PT_DYNAMIC)->p_vaddr);
  while (tag->d_tag != name && tag->d_tag != DT_NULL) tag++;
  return tag->d_un.d_val;
}

static int relocate(Library* library, size_t size, void* unused) {
  const size_t base = library->dlpi_addr;
  const Elf64_Phdr* locked = segment(library, PT_GNU_RELRO);
  if (locked) {
    const size_t start = base + locked->p_vaddr;
    mprotect((void*)(start - start % kPage), locked->p_memsz + start % kPage, PROT_READ | PROT_WRITE);
  }
  // An even entry is the offset of a word to relocate. An odd one has a bit for each of the next 63 words.
  const size_t* entries = (void*)(base + entry(library, kRelr));
  size_t* word = NULL;
  for (size_t i = 0; i < entry(library, kRelrSize) / sizeof *entries; i++) {
    if (entries[i] % 2 == 0) {
      word = (void*)(base + entries[i]);
      *word++ += base;
      continue;
    }
    for (int bit = 1; bit < 64; bit++, word++) {
      if (entries[i] >> bit & 1) *word += base;
    }
  }
  return 0;
}

// The program holds copies of the library's virtual tables, which were made before that.
static int copyTablesAgain(Library* program, size_t size, void* unused) {
  const size_t base = program->dlpi_addr;
  const Elf64_Rela* all = (void*)(base + entry(program, DT_RELA));
  const Elf64_Sym* symbols = (void*)(base + entry(program, DT_SYMTAB));
  for (size_t i = 0; i < entry(program, DT_RELASZ) / sizeof *all; i++) {
    if (ELF64_R_TYPE(all[i].r_info) != R_X86_64_COPY) continue;
    const Elf64_Sym* symbol = symbols + ELF64_R_SYM(all[i].r_info);
    const char* name = (char*)base + entry(program, DT_STRTAB) + symbol->st_name;
    if (strncmp(name, "_ZT", 3) == 0)
      memcpy((void*)(base + all[i].r_offset), dlsym(RTLD_NEXT, name), symbol->st_size);
  }
  return 1;  // The program comes first, and is the only one.
}

__attribute__((constructor)) static void relocateAll(void) {
  dl_iterate_phdr(relocate, NULL);
  dl_iterate_phdr(copyTablesAgain, NULL);
}
