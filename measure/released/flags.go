package main

import (
	"slices"
	"strings"
)

// flags lists every command of the binary, and each flag of each, as the shell's
// completion finds them.
func flags(t tree) ([]string, error) { return flagsUnder(t, nil) }

func flagsUnder(t tree, command []string) ([]string, error) {
	name := strings.Join(append([]string{"flowloom"}, command...), " ")
	all := []string{name}
	own, err := completions(t, command, "-")
	if err != nil {
		return nil, err
	}
	for _, flag := range own {
		all = append(all, name+" "+flag)
	}
	if slices.Contains(command, "help") { // its arguments are the other commands
		return all, nil
	}
	children, err := completions(t, command, "")
	if err != nil {
		return nil, err
	}
	for _, child := range children {
		if strings.HasPrefix(child, "-") { // a required flag
			continue
		}
		under, err := flagsUnder(t, append(slices.Clip(command), child))
		if err != nil {
			return nil, err
		}
		all = append(all, under...)
	}
	return all, nil
}

// completions returns the commands or flags that may follow a command. Cobra prints
// each with a tab and its description, which tells it from an argument's value.
func completions(t tree, command []string, prefix string) ([]string, error) {
	out, err := output(t.dir, t.binary, slices.Concat([]string{"__complete"}, command, []string{prefix})...)
	var words []string
	for line := range strings.Lines(string(out)) {
		if word, _, described := strings.Cut(line, "\t"); described {
			words = append(words, word)
		}
	}
	return words, err
}
