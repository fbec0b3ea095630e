package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/flowloom/flowloom/internal/testenv"
)

// pages returns the text of the README and of each page under docs, by path.
func pages(t *testing.T) map[string]string {
	t.Helper()
	root := os.DirFS(testenv.Root(t))
	texts := map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md", "examples/*.md"} {
		paths, err := fs.Glob(root, pattern)
		check(t, err)
		for _, path := range paths {
			text, err := fs.ReadFile(root, path)
			check(t, err)
			texts[path] = string(text)
		}
	}
	return texts
}

func blocks(text, language string) string {
	var all strings.Builder
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(text, -1) {
		all.WriteString(match[1])
	}
	return all.String()
}

// TestManualsCommands runs each page's sh blocks in order, in a directory that holds
// only the examples.
func TestManualsCommands(t *testing.T) {
	for path, text := range pages(t) {
		script := blocks(text, "sh")
		if script == "" {
			continue
		}
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			cmd := exec.CommandContext(t.Context(), testenv.Program(t, "sh"), "-exc", script)
			cmd.Dir = t.TempDir()
			check(t, os.CopyFS(filepath.Join(cmd.Dir, "examples"), os.DirFS(filepath.Join(testenv.Root(t), "examples"))))
			if output, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

// TestManualsFlags covers the console blocks, whose commands need a cluster or the
// user's own files: their commands and flags must exist.
func TestManualsFlags(t *testing.T) {
	for path, text := range pages(t) {
		shown := strings.ReplaceAll(blocks(text, "console"), "\\\n", " ")
		for _, match := range regexp.MustCompile(`(?m)(?:^|\$ |\| |bin/)flowloom ([a-z][^|#\n]*)`).FindAllStringSubmatch(shown, -1) {
			root := rootCommand()
			root.InitDefaultCompletionCmd()
			cmd, args, err := root.Find(strings.Fields(match[1]))
			if err != nil {
				t.Errorf("%s: %v", path, err)
			}
			for _, arg := range args {
				name, _, _ := strings.Cut(arg, "=")
				if name, isFlag := strings.CutPrefix(name, "--"); isFlag && cmd.Flag(name) == nil {
					t.Errorf("%s: `%s` has no flag %s", path, cmd.CommandPath(), arg)
				}
			}
		}
	}
}

func TestManualNamesEveryFlag(t *testing.T) {
	var manual strings.Builder
	for _, text := range pages(t) {
		manual.WriteString(text)
	}
	for commands := rootCommand().Commands(); len(commands) > 0; commands = commands[1:] {
		commands = append(commands, commands[0].Commands()...)
		commands[0].Flags().VisitAll(func(f *pflag.Flag) {
			if !regexp.MustCompile(`--` + f.Name + `[^a-z-]`).MatchString(manual.String()) {
				t.Errorf("no page mentions `%s --%s`", commands[0].CommandPath(), f.Name)
			}
		})
	}
}

func TestManualsLinks(t *testing.T) {
	for path, text := range pages(t) {
		for _, match := range regexp.MustCompile(`\]\(([^):#]+)[#)]`).FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(testenv.Root(t), filepath.Dir(path), match[1])); err != nil {
				t.Errorf("%s links to %s, which does not exist", path, match[1])
			}
		}
	}
}
