// The page around the viewer. web/host.js has the other side of each of these, for the page's thread alone.
#pragma once

#include <span>
#include <string>

namespace buddhabrot {

// Whatever is written to this folder becomes a download.
inline constexpr const char* kDownloadFolder = "/downloads";

// The user's answer to these two comes later, as a drop or a paste does.
void pick_file(std::span<const std::string> extensions);
void ask_for_clipboard();

// Copies the link that ends in this, and shows its QR code.
void share_link(const std::string& fragment);

}  // namespace buddhabrot
