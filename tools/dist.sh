#!/bin/bash
# Builds the release archives into dist/: dist.sh VERSION LDFLAGS. Run it through `make dist`.
set -euo pipefail
version=$1 ldflags=$2

rm -rf dist
for platform in ${PLATFORMS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}; do
	os=${platform%/*} arch=${platform#*/}
	name=flowloom-$version-$os-$arch
	mkdir -p "dist/$name"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags "$ldflags" -o "dist/$name/" ./cmd/flowloom
	cp -R LICENSE README.md docs examples "dist/$name"
	# The licences of the modules that the binary holds go with it.
	GOOS=$os GOARCH=$arch go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/flowloom |
		sort -u | while read -r module dir; do
		find "$dir" -maxdepth 1 -type f \( -iname 'licen[sc]e*' -o -iname 'notice*' -o -iname 'copying*' \) | sort |
			while read -r file; do
				printf '\n==== %s: %s ====\n\n' "$module" "${file##*/}"
				cat "$file"
			done
	done >"dist/$name/THIRD-PARTY-LICENCES.txt"
	if [ "$os" = windows ]; then
		(cd dist && zip -qr "$name.zip" "$name")
	else
		tar -C dist -czf "dist/$name.tar.gz" "$name"
	fi
	rm -r "dist/$name"
done
cd dist
shasum -a 256 flowloom-* | tee SHA256SUMS
