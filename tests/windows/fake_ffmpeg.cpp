// Stands in for ffmpeg.exe: it reads its input to the end, and writes the count of bytes to its last argument.
// Asked to read a video back, it finds frames enough.
#include <fcntl.h>
#include <io.h>

#include <cstdio>

int wmain(int count, wchar_t** arguments) {
    if (arguments[count - 1][0] == L'-') return std::puts("frame=1000000") < 0 ? 1 : 0;
    _setmode(_fileno(stdin), _O_BINARY);
    int bytes = 0;
    while (std::getchar() != EOF) ++bytes;
    std::FILE* const video = _wfopen(arguments[count - 1], L"wb");
    if (video == nullptr) return 1;
    std::fprintf(video, "%d", bytes);
    return std::fclose(video);
}
