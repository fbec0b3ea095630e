package bench

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/flowloom/flowloom/internal/testenv"
	"github.com/flowloom/flowloom/simulate"
)

// example reads a scenario under examples.
func example(b *testing.B, name string) *simulate.Scenario {
	b.Helper()
	s, err := simulate.ReadScenario(filepath.Join(testenv.Root(b), "examples", name))
	if err != nil {
		b.Fatal(err)
	}
	return s
}

// saved writes a scenario to a temporary file, and returns its path.
func saved(b *testing.B, s *simulate.Scenario) string {
	b.Helper()
	path := filepath.Join(b.TempDir(), "scenario.json")
	text, err := json.Marshal(s)
	if err == nil {
		err = os.WriteFile(path, text, 0o600)
	}
	if err != nil {
		b.Fatal(err)
	}
	return path
}

// changedExample writes a changed copy of an example, and returns it and its path.
func changedExample(b *testing.B, name string, change func(*simulate.Scenario)) (*simulate.Scenario, string) {
	b.Helper()
	s := example(b, name)
	change(s)
	return s, saved(b, s)
}
