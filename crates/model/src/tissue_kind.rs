//! What a tissue's name means. Roles, usual conductivities and exported tags all follow from this one list.

/// A kind of tissue that a name can stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TissueKind {
    /// Skin, or all the soft tissue outside the skull.
    Scalp,
    /// Fat.
    Fat,
    /// Muscle.
    Muscle,
    /// The eyeballs.
    Eyes,
    /// Bone as one tissue.
    Skull,
    /// The dense tables of the bone.
    CompactBone,
    /// The marrow-filled layer between them.
    SpongyBone,
    /// Cartilage.
    Cartilage,
    /// The membranes around the brain.
    Dura,
    /// Cerebrospinal fluid.
    Csf,
    /// The fluid within the brain.
    Ventricles,
    /// Grey matter.
    Grey,
    /// White matter.
    White,
    /// The brain as one tissue.
    Brain,
    /// A structure of the brain, such as the thalamus, that is not called grey or white.
    BrainPart,
    /// Blood and its vessels.
    Blood,
    /// Air.
    Air,
    /// What disease, injury or surgery has left.
    Lesion,
    /// Something man-made.
    Implant,
}

use TissueKind::*;

/// Each kind's words, with `_` between those of a phrase. An earlier row wins, so "compact bone" is not plain bone.
const WORDS: [(TissueKind, &str); 19] = [
    (
        Lesion,
        "lesion tumor tumour glioma glioblastoma meningioma metastasis stroke infarct infarction edema oedema necrosis \
         necrotic cyst resection hematoma haematoma hemorrhage haemorrhage scar defect craniotomy craniectomy burr",
    ),
    (Implant, "implant plate screw titanium metal steel acrylic shunt prosthesis electrode gel saline rubber sponge"),
    (CompactBone, "compact compacta compactbone cortical_bone bone_cortical"),
    (SpongyBone, "spongy spongiosa spongybone cancellous trabecular diploe diploë marrow"),
    (Skull, "skull bone cranium calvaria calvarium vertebra vertebrae mandible outerskull outskull oskull"),
    (Eyes, "eye eyeball vitreous"),
    (Scalp, "scalp skin outskin outerskin dermis epidermis soft_tissue softtissue non_brain"),
    (Muscle, "muscle"),
    (Fat, "fat adipose"),
    (Ventricles, "ventricle ventricular lat_vent"),
    (Csf, "csf cerebrospinal cerebro_spinal cerebrospinalfluid fluid liquor subarachnoid"),
    (White, "white wm whitematter cerebellumwm callosum"),
    (Grey, "grey gray gm greymatter graymatter cortex cortical ctx pial cerebellumcortex"),
    (Blood, "blood vessel vein venous artery arteries sagittal_sinus dural_sinus dural_sinuses"),
    (Cartilage, "cartilage"),
    (Dura, "dura meninges falx tentorium"),
    (Air, "air cavities sinus sinuses background"),
    (
        BrainPart,
        "brainstem brain_stem cerebellum cerebellar midbrain pons medulla spinal_cord thalamus caudate putamen \
         pallidum hippocampus amygdala accumbens basal_ganglia ventral_dc",
    ),
    (Brain, "brain cerebrum"),
];

/// Words that leave a tissue what it is: its side, its part, or the kind of file. They take in those of the tables of
/// SimNIBS, ROAST, FreeSurfer, MIDA and BrainWeb.
const HARMLESS: &str = "left right both and the other all whole total general proper normal healthy tissue matter mater \
    mask label layer region area space class map seg segment segmentation surface surf mesh final smooth smoothed head \
    neck face cerebral cerebrospinalis cranial intracranial extracranial spinal cord deep subcortical hemisphere lobe \
    inner outer internal external interior exterior upper lower anterior posterior superior inferior inf lateral medial \
    central mid third fourth frontal parietal temporal occipital nucleus nuclei corpus globus stem oblongata table \
    subcutaneous around ball aqueous humor humour cornea lens retina choroid sclera cavity ethmoidal sphenoidal \
    maxillary mastoid nasal oral pharynx septum ear auricular pinna hyoid atlas axis";

/// What the names start with in families that are too large to list: FreeSurfer's parcels and MIDA's muscles.
const FAMILIES: [&str; 8] = ["ctx-lh-", "ctx-rh-", "ctx_lh_", "ctx_rh_", "wm-lh-", "wm-rh-", "Muscle - ", "Muscles - "];

impl TissueKind {
    /// The kind that a name stands for, in any letter case and with any marks between its words.
    ///
    /// ```
    /// use aldini_model::TissueKind;
    ///
    /// assert_eq!(TissueKind::from_name("Cerebrospinal fluid"), Some(TissueKind::Csf));
    /// assert_eq!(TissueKind::from_name("whiteMatterLesions"), Some(TissueKind::Lesion));
    /// assert_eq!(TissueKind::from_name("hair"), None);
    /// ```
    pub fn from_name(name: &str) -> Option<Self> {
        Self::all_in(name).next()
    }

    /// Every kind that a name mentions, the most telling first.
    pub fn all_in(name: &str) -> impl Iterator<Item = Self> + use<> {
        let words = words(name);
        WORDS.into_iter().filter(move |(_, known)| known.split(' ').any(|word| has(&words, word))).map(|(kind, _)| kind)
    }

    /// The words of a name that may make it another material than its kind. Those of one or two letters do not count.
    ///
    /// ```
    /// use aldini_model::TissueKind;
    ///
    /// assert_eq!(TissueKind::unknown_words("Bone cement"), ["cement"]);
    /// assert!(TissueKind::unknown_words("Left-Cerebral-White-Matter").is_empty());
    /// ```
    pub fn unknown_words(name: &str) -> Vec<String> {
        if FAMILIES.iter().any(|start| name.starts_with(start)) {
            return Vec::new();
        }
        let words = words(name);
        let phrases = WORDS.iter().map(|(_, known)| *known).chain([HARMLESS]).flat_map(|known| known.split(' '));
        let known: Vec<_> = phrases.filter(|phrase| has(&words, phrase)).flat_map(|phrase| phrase.split('_')).collect();
        let is_known = |word: &str| known.iter().any(|&known| word == known || word.strip_suffix('s') == Some(known));
        words.split('_').filter(|word| word.chars().count() > 2 && !is_known(word)).map(String::from).collect()
    }
}

fn has(words: &str, phrase: &str) -> bool {
    ["", "s"].iter().any(|plural| words.contains(&format!("_{phrase}{plural}_")))
}

/// The words in lower case, with one `_` around each. A capital after a small letter starts a word.
fn words(name: &str) -> String {
    let (mut words, mut last) = (String::from("_"), '_');
    for letter in name.chars().chain(['_']) {
        let is_break = !letter.is_alphabetic() || (letter.is_uppercase() && last.is_lowercase());
        if is_break && !words.ends_with('_') {
            words.push('_');
        }
        words.extend(letter.to_lowercase().filter(|_| letter.is_alphabetic()));
        last = letter;
    }
    words
}
