package main

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
)

// fieldKeys lists the JSON key of each field of each exported type. It covers the
// keys that are only read, or seldom written; apidiff does not look at tags.
func fieldKeys(t tree) ([]string, error) {
	var keys []string
	err := fs.WalkDir(os.DirFS(t.dir), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "internal" || entry.Name() == "node_modules":
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(t.dir, path), nil, 0)
		if err == nil && file.Name.Name != "main" {
			keys = append(keys, taggedFields(file)...)
		}
		return err
	})
	return keys, err
}

func taggedFields(file *ast.File) (keys []string) {
	for node := range ast.Preorder(file) {
		spec, ok := node.(*ast.TypeSpec)
		if !ok || !spec.Name.IsExported() {
			continue
		}
		for node := range ast.Preorder(spec.Type) {
			if field, ok := node.(*ast.Field); ok && field.Tag != nil {
				key, _, _ := strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("json"), ",")
				if key != "" && key != "-" {
					keys = append(keys, fmt.Sprintf("%s.%s: the key %s", file.Name, spec.Name, key))
				}
			}
		}
	}
	return keys
}

// jobs are commands that between them print or store every kind of JSON. EXAMPLES
// stands for the tree's directory of examples.
const jobs = `sample -o a.pcap --duration 15s
sample -o b.pcap --duration 15s --seed 7
run a.pcap -o run --topology campus --foreground src=east1,dst=server1,bytes=100000
run a.pcap -o paper --topology dumbbell --method paper --until generate
sweep -o run --scale 0.5,1
batch a.pcap b.pcap -o batch --until ingest
batch --status -o batch --json
validate a.pcap b.pcap --json
topology campus --json
sources fit a.pcap -o sources.json --json
sources generate sources.json --duration 1m -o series.txt
hurst series.txt --json
linkload EXAMPLES/linkload/small.json
simulate EXAMPLES/stress/mice_and_elephants.json --json
simulate EXAMPLES/li-fluid/stream.json --engine fluid --json
simulate EXAMPLES/baccelli-hong/bottleneck.json --engine aimd --json
simulate EXAMPLES/malik-killat/table1-row1.json --engine lwts --json`

// writtenKeys runs the jobs, and lists the path of each key in what they print and store.
func writtenKeys(t tree) ([]string, error) {
	dir := t.binary + "-jobs"
	if err := os.Mkdir(dir, 0o755); err != nil {
		return nil, err
	}
	var keys []string
	for job := range strings.SplitSeq(jobs, "\n") {
		args := strings.Fields(job)
		for i := range args {
			args[i] = strings.Replace(args[i], "EXAMPLES", filepath.Join(t.dir, "examples"), 1)
		}
		out, err := output(dir, t.binary, args...)
		if err != nil {
			return nil, err
		}
		keys = append(keys, keyPaths(job+": ", out)...)
	}
	for _, pattern := range []string{"*.json", "*/*.json"} {
		names, _ := fs.Glob(os.DirFS(dir), pattern) // the patterns are well formed
		for _, name := range names {
			text, err := os.ReadFile(filepath.Join(dir, name))
			if err != nil {
				return nil, err
			}
			keys = append(keys, keyPaths(name+": ", text)...)
		}
	}
	return keys, nil
}

// keyPaths returns paths such as .links[].from for all keys in a JSON value, and
// none for other text.
func keyPaths(prefix string, value []byte) (paths []string) {
	var object map[string]json.RawMessage
	var array []json.RawMessage
	if json.Unmarshal(value, &object) == nil {
		for key, member := range object {
			paths = append(append(paths, prefix+"."+key), keyPaths(prefix+"."+key, member)...)
		}
	} else if json.Unmarshal(value, &array) == nil {
		for _, element := range array {
			paths = append(paths, keyPaths(prefix+"[]", element)...)
		}
	}
	return paths
}
