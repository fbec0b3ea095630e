// Released fails if the working tree breaks what an earlier release promised: its
// exported Go API, its commands and flags, or its JSON keys. Run it from the
// repository's root with `make released`. Its arguments are the releases' commits.
package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const module = "github.com/flowloom/flowloom"

func main() {
	for _, commit := range os.Args[1:] {
		if err := check(commit); err != nil {
			fmt.Fprintf(os.Stderr, "released: %s: %v\n", commit, err)
			os.Exit(1)
		}
	}
}

// A tree is one version of the source, with the binary built from it.
type tree struct{ dir, binary string }

func check(commit string) error {
	scratch, err := os.MkdirTemp("", "released")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // nothing depends on it
	here, err := os.Getwd()
	if err != nil {
		return err
	}
	released := tree{filepath.Join(scratch, "source"), filepath.Join(scratch, "released")}
	current := tree{here, filepath.Join(scratch, "current")}
	if err := checkOut(commit, released.dir); err != nil {
		return err
	}
	for _, t := range []tree{released, current} {
		if _, err := output(t.dir, "go", "build", "-o", t.binary, "./cmd/flowloom"); err != nil {
			return err
		}
	}

	broken, err := apiBreaks(released, current, filepath.Join(scratch, "api"))
	if err != nil {
		return err
	}
	for _, list := range []func(tree) ([]string, error){flags, fieldKeys, writtenKeys} {
		promised, err := list(released)
		if err != nil {
			return err
		}
		kept, err := list(current)
		if err != nil {
			return err
		}
		broken = append(broken, lost(promised, kept)...)
	}
	if len(broken) > 0 {
		return fmt.Errorf("these no longer work:\n%s", strings.Join(broken, "\n"))
	}
	return nil
}

func checkOut(commit, dir string) error {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	archive := dir + ".tar"
	if _, err := output(".", "git", "archive", "-o", archive, commit); err != nil {
		return err
	}
	_, err := output(dir, "tar", "-xf", archive)
	return err
}

// apiBreaks returns the incompatible changes that apidiff finds.
func apiBreaks(released, current tree, file string) ([]string, error) {
	apidiff := filepath.Join(current.dir, "bin", "apidiff")
	if _, err := output(released.dir, apidiff, "-m", "-w", file, module); err != nil {
		return nil, err
	}
	changes, err := output(current.dir, apidiff, "-m", "-incompatible", file, module)
	return strings.FieldsFunc(string(changes), func(r rune) bool { return r == '\n' }), err
}

// lost returns the promises that are not kept, sorted and each once.
func lost(promised, kept []string) []string {
	kept = slices.Sorted(slices.Values(kept))
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(promised))), func(p string) bool {
		_, found := slices.BinarySearch(kept, p)
		return found
	})
}

// output runs a program in a directory, and returns its standard output.
func output(dir, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return out, nil
}
