package pipelines

// Settings are everything but the inputs that decides a run's results. Start from
// [DefaultSettings]. The manifest stores them, except fields that JSON omits.
type Settings struct {
	Seed uint64 `json:"seed"`

	Ingest   IngestSettings   `json:"ingest"`
	Features FeaturesSettings `json:"features"`
	Cluster  ClusterSettings  `json:"cluster"`
	Model    ModelSettings    `json:"model"`
	Matrix   MatrixSettings   `json:"matrix"`
	Map      MapSettings      `json:"map"`
	Generate GenerateSettings `json:"generate"`
	Simulate SimulateSettings `json:"simulate"`
	Validate ValidateSettings `json:"validate"`
}

// DefaultSettings returns the settings of a run with no flags.
func DefaultSettings() Settings {
	return Settings{
		Seed:     1,
		Ingest:   defaultIngest(),
		Features: defaultFeatures(),
		Cluster:  defaultCluster(),
		Model:    defaultModel(),
		Matrix:   defaultMatrix(),
		Map:      defaultMap(),
		Generate: defaultGenerate(),
		Simulate: defaultSimulate(),
		Validate: defaultValidate(),
	}
}
