package testenv

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

// fixSeed gives rapid a seed, unless -rapid.seed or RAPID_SEED has chosen one.
var fixSeed = sync.OnceValue(func() error {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		return seed.Set("1")
	}
	return nil
})

// Property is [rapid.Check] on the same cases in every run. To search further, set
// RAPID_SEED and RAPID_CHECKS.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if err := fixSeed(); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, property)
}
